"""A measured series: one column of values, and perhaps one of times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symload.errors import SymloadError, unknown_name, warn
from symload.files.cells import is_unit, words
from symload.files.numbers import read_numbers
from symload.files.reader import read_table
from symload.files.table import Column, Table, list_rows
from symload.files.timestamps import elapsed_seconds, holds_timestamps

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800, "years": 31_557_600}
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets count


@dataclass(frozen=True, eq=False)
class Series:
    values: NDArray[np.float64]
    times: NDArray[np.float64] | None
    """Strictly rising. Numbers are as written; timestamps are the time elapsed since the first."""
    rows: NDArray[np.int64]
    """The row of each value in the file."""
    source: str
    column: str
    notes: tuple[str, ...]

    def place(self, index: int) -> str:
        """Where a value stands, for a message: `load.csv, row 7, column 'Demand'`."""
        return f"{self.source}, row {self.rows[index]}, {self.column}"


def read_series(
    data: Any,
    *,
    column: str | int,
    time: str | int | None = None,
    unit: str = "hours",
    sheet: str | None = None,
    decimal: str | None = None,
) -> Series:
    """Read finite values, one a row. `unit` is that in which timestamps are counted."""
    if not isinstance(unit, str) or unit not in _SECONDS:
        raise unknown_name("unit of time", unit, _SECONDS)
    table = read_table(data, sheet=sheet, decimal=decimal)
    measured = table.column(column)
    values = read_numbers(table, measured).values
    if time is None:
        _warn_of_holes(table)
        return Series(values, None, table.rows, table.source, measured.label, table.notes)
    clock = table.column(time)
    if clock is measured:
        raise SymloadError(f"{table.source}: {clock.label} cannot hold both the values and their times")
    times = _times(table, clock, _SECONDS[unit])
    falls = np.concatenate([[False], times[1:] <= times[:-1]])
    table.refuse(falls, clock, "{} is not later than the row before; times must rise")
    return Series(values, times, table.rows, table.source, measured.label, table.notes)


def _warn_of_holes(table: Table) -> None:
    """In a table of one column, an empty row cannot be told from a missing value."""
    holes = table.empty_rows[(table.empty_rows > table.rows[0]) & (table.empty_rows < table.rows[-1])]
    if len(table.columns) == 1 and holes.size:
        message = f"{table.source}: no value in {list_rows(holes)}; the values below move up to close the gap"
        warn(message)


def _times(table: Table, column: Column, seconds_per_unit: int) -> NDArray[np.float64]:
    if holds_timestamps(column):
        return elapsed_seconds(table, column) / seconds_per_unit
    times = read_numbers(table, column).values
    name = " ".join(words(column.name))
    if column.unit or not (_SERIAL_DAYS[0] <= times.min() and times.max() <= _SERIAL_DAYS[1]):
        return times
    dated = "date" in name
    # "Hours to date" counts hours.
    if dated and not any(len(word) > 2 and is_unit(word) for word in name.split()):
        return np.round((times - times[0]) * _SECONDS["days"], 3) / seconds_per_unit
    if dated or name in ("time", "timestamp", "time stamp"):
        remedy = "format the column as dates, or put a unit in brackets in its heading"
        raise table.error(0, column, f"{times[0]:g} may be a spreadsheet's day number; {remedy}")
    return times
