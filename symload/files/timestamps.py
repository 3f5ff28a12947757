"""A column of timestamps to the time elapsed since its first."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from symload.files.cells import MONTHS, is_blank, quote, tidy
from symload.files.table import Column, Table

_CLOCK = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?"
)
_DATE = re.compile(r"(\w{1,9})([-/., ]{1,2})(\w{1,9})[-/., ]{1,2}(\d{1,4})")
_DAY = 86_400


def holds_timestamps(column: Column) -> bool:
    first = next((cell for cell in column.cells if not is_blank(cell)), None)
    if isinstance(first, str):
        return ":" in first or bool(re.search(r"[-/ ]|\.\d\d?\.", first.strip()) and _is_date(first))
    return isinstance(first, date | time | timedelta)


def elapsed_seconds(table: Table, column: Column) -> NDArray[np.float64]:
    """Seconds from the first row. Timestamps without an offset are taken as written, with no summer time."""
    texts = [cell.strip() if isinstance(cell, str) else _as_text(cell) for cell in column.cells]
    with suppress(ValueError, TypeError):  # anything but ISO 8601 throughout takes the longer way
        start = datetime.fromisoformat(texts[0])
        return np.array([(datetime.fromisoformat(text) - start).total_seconds() for text in texts])
    dates, clocks = zip(*map(_split, texts), strict=True)
    seconds, zoned = np.array(list(map(cache(_clock), clocks))).T
    unreadable = np.isnan(seconds) | [not text for text in texts]
    table.refuse(unreadable, column, "{} is not a date or a time")
    table.refuse(zoned != zoned[0], column, "{} and the first row must both have a time zone, or neither")
    if not any(dates):
        return seconds - seconds[0]
    readings = [
        (days - days[0]) * _DAY + (seconds - seconds[0]) for days in _day_numbers(table, column, dates)
    ]
    return _only_reading(table, column, readings)


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return cell.isoformat() if isinstance(cell, date | time) else tidy(cell)


def _split(text: str) -> tuple[str, str]:
    """The date and the time of day, either of which may be empty."""
    colon = text.find(":")
    if colon < 0:
        return text, "0:00"
    day = text[:colon].rstrip("0123456789")
    return day.rstrip("T ,"), text[len(day) :]


def _clock(text: str) -> tuple[float, bool]:
    """Seconds since midnight, in UTC if the text has a time zone, and whether it has."""
    found = _CLOCK.fullmatch(tidy(text).lower())
    if not found:
        return np.nan, False
    hour, minute, second, half, utc, zone_hour, zone_minute = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    if zone_hour:
        seconds -= 3600 * int(zone_hour) + 60 * int(zone_hour[0] + (zone_minute or "0"))
    return seconds, bool(utc or zone_hour)


def _is_date(text: str) -> bool:
    return any(np.isfinite(_day_number(text, day_first=order)) for order in (True, False))


def _day_number(text: str, *, day_first: bool) -> float:
    found = _DATE.fullmatch(tidy(text).lower())
    if not found:
        return np.nan
    first, separator, second, year = found.groups()
    if first.isdecimal() and len(first) == 4:
        year, month, day = first, second, year
    elif len(year) not in (2, 4):
        return np.nan
    elif first.isdecimal() and (day_first or separator == "." or not second.isdecimal()):
        day, month = first, second
    else:
        month, day = first, second
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        number = int(month) if month.isdecimal() else MONTHS.index(month[:3]) + 1
        return date(century + int(year), number, int(day)).toordinal()
    except ValueError:
        return np.nan


def _day_numbers(table: Table, column: Column, dates: Sequence[str]) -> list[NDArray[np.float64]]:
    """The dates read with the day first and with the month first, where every row allows it."""
    both = [
        np.array(list(map(cache(partial(_day_number, day_first=order)), dates))) for order in (True, False)
    ]
    valid = [days for days in both if not np.isnan(days).any()]
    if not valid:
        furthest = max(both, key=lambda days: np.isnan(days).argmax())
        table.refuse(np.isnan(furthest), column, "{} is not a date like the others")
    return valid


def _only_reading(table: Table, column: Column, readings: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    rising = [reading for reading in readings if (np.diff(reading) > 0).all()] or readings[:1]
    if np.array_equal(rising[0], rising[-1]):
        return rising[0]
    # A log with several rows a day does not pause for a month at every midnight.
    unbroken = [reading for reading in rising if np.diff(reading).max() < _DAY]
    if len(unbroken) == 1:
        return unbroken[0]
    index = int(np.argmax(rising[0] != rising[1]))
    problem = "may have the day or the month first; write the dates as year-month-day"
    raise table.error(index, column, f"{quote(column.cells[index])} {problem}")
