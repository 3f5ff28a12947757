"""Which of a table's first rows is its header."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from symload.files.cells import Row, is_blank, is_unit, is_value, tidy, words

_CORNERS = {"", "system", "id", "no", "sample", "specimen", "test", "run", "unit", "stage", "failure"}


@dataclass(frozen=True)
class Header:
    start: int
    """How many of the rows come before the body."""
    skipped: Sequence[Row] = ()
    headings: Sequence[str] = ()
    units: Sequence[str] = ()


def find_header(top: Sequence[Row]) -> Header:
    """The header among the first rows that are not empty, below any title or export details."""
    lead = list(takewhile(lambda row: _may_precede_body(row[1]), top))
    if len(lead) < len(top) and _numbers_the_columns(top[len(lead)][1]):
        return Header(len(lead) + 1, lead, [tidy(cell) for cell in top[len(lead)][1]])
    index = _widest_wordy_row(lead, followed=len(lead) < len(top))
    if index is None or _is_title(top[index][1], top[index + 1 :]):
        titles = list(takewhile(lambda row: _is_wordy(row[1]) or is_comment(row[1]), lead))
        return Header(len(titles), titles)
    headings = [tidy(cell) for cell in top[index][1]]
    headings[0] = headings[0].removeprefix("# ")
    if index + 1 < len(top) and _is_units(top[index + 1][1]):
        units = [tidy(cell).strip("()[]-–— ") for cell in top[index + 1][1]]
        return Header(index + 2, top[:index], headings, units)
    return Header(index + 1, top[:index], headings)


def is_comment(cells: Sequence[object]) -> bool:
    first = cells[0]
    if not isinstance(first, str) or first[:2] not in ("# ", "##", "#"):
        return False
    return not first[1:].strip().isdecimal() and first.strip("#") != "" and not any(map(is_value, cells[1:]))


def _filled(cells: Sequence[object]) -> list[object]:
    return [cell for cell in cells if not is_blank(cell)]


def _is_wordy(cells: Sequence[object]) -> bool:
    return not any(map(is_value, cells))


def _is_units(cells: Sequence[object]) -> bool:
    return _is_wordy(cells) and all(map(is_unit, _filled(cells)))


def _may_precede_body(cells: Sequence[object]) -> bool:
    """Words alone, a comment, or a label with one value, such as `Exported,2024-07-08`."""
    filled = _filled(cells)
    return (
        _is_wordy(cells) or tidy(cells[0]).startswith("# ") or (len(filled) == 2 and not is_value(filled[0]))
    )


def _numbers_the_columns(cells: Sequence[object]) -> bool:
    """A header such as `system,1,2,3`."""
    corner, *rest = map(tidy, cells)
    rest = [text for text in rest if text]
    counts = (list(map(str, range(first, first + len(rest)))) for first in (0, 1))
    return len(rest) > 1 and rest in counts and not is_value(corner) and "".join(words(corner)) in _CORNERS


def _widest_wordy_row(lead: Sequence[Row], *, followed: bool) -> int | None:
    widths = {
        index: (not is_comment(cells), len(_filled(cells)))
        for index, (_, cells) in enumerate(lead)
        if _is_wordy(cells)
    }
    for index in sorted(widths, reverse=True):
        if index - 1 in widths and _is_units(lead[index][1]) and widths[index - 1] >= widths[index]:
            del widths[index]
    if not widths:
        return None
    widest = max(widths.values())
    tied = [index for index, width in widths.items() if width == widest]
    if followed:
        return tied[-1]
    # The body itself looks like labelled values, so a wordy row further down is a fault in it.
    return next(index for index in tied if index + 1 not in tied)


def _is_title(cells: Sequence[object], below: Sequence[Row]) -> bool:
    """One cell above a wider body that has no header, or a comment of another width than the body."""
    width = max((len(_filled(row)) for _, row in below), default=0)
    if is_comment(cells):
        return len(_filled(cells)) != width
    narrowest = min((len(_filled(row)) for _, row in below[:3]), default=0)
    return len(_filled(cells)) == 1 and not is_blank(cells[0]) and narrowest > 1
