"""Text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from symload.errors import SymloadError
from symload.files.cells import Row, is_unit, is_value
from symload.files.limits import check_shape

_SEPARATORS = ("\t", ";", "|", ",", " ")
_ONE_COLUMN = "\x1f"
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[^\w\n]*\n', re.IGNORECASE)
_COMMA_DECIMAL = re.compile(r"\s*[+-]?[\d.]+(,\d+)?\+?\s*")
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def split_rows(name: str, text: str) -> tuple[Iterator[Row], str]:
    """The rows of a delimited text, and its separator."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\x00", "").removesuffix("\x1a")
    check_shape(name, rows=text.count("\n"))
    if "```" in text:
        text = _FENCE.sub("", text)
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _guess_separator(text)
    if separator != " ":
        check_shape(name, cells=text.count(separator))
    return _rows(name, text, separator), separator


def _rows(name: str, text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", text).replace(" \n", "\n").rstrip(" ")
        check_shape(name, cells=text.count(" "))
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = line = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > line + 1 and _swallows_rows(cells, separator):
                raise SymloadError(f"{name}, row {number}: a quotation mark opens a cell and is not closed")
            line = reader.line_num
            yield number, cells
    except csv.Error as error:
        raise SymloadError(f"{name}, row {number + 1}: {error}; is a quotation mark left open?") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like the table's next rows."""
    inner_lines = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(parts) >= len(cells) and any(map(is_value, parts)) for parts in inner_lines)


def _guess_separator(text: str) -> str:
    """The separator that leaves the most digits inside well-formed values."""
    lines = list(islice(filter(str.strip, text[: 2**18].split("\n")), 200))
    lines = [line[:4096] for line in lines]
    body = [line for line in lines if not line.startswith("# ")]
    if _is_column_of_comma_decimals(body):
        return _ONE_COLUMN
    scores = {separator: score for separator in _SEPARATORS if (score := _score(body, separator))}
    if any(digits for separator, (_, digits) in scores.items() if separator != " "):
        scores.pop(" ", None)
    return max(scores, key=scores.__getitem__, default=_ONE_COLUMN)


def _score(lines: list[str], separator: str) -> tuple[bool, int] | None:
    """Whether a tab or a semicolon parts every line, and the digits in values; None if nothing is parted."""
    rows = [next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)) for line in lines]
    parted = [len(row) > 1 and any(map(is_value, row)) for row in rows]
    if not any(parted[len(rows) // 2 :]) and (separator in " |" or all(len(row) < 2 for row in rows)):
        return None
    digits = sum(sum(map(str.isdecimal, cell)) for row in rows for cell in row if is_value(cell))
    return separator in "\t;" and any(parted) and all(len(row) > 1 for row in rows), digits


def _is_column_of_comma_decimals(lines: list[str]) -> bool:
    """`3,91` is one number under the heading `Load` or `Load, kN`, and two under `time,load`."""
    first = next((i for i, line in enumerate(lines) if _COMMA_DECIMAL.fullmatch(line)), 0)
    if first == 0 or any(mark in line for line in lines[first - 1 :] for mark in "\t;|"):
        return False
    _, comma, rest = lines[first - 1].partition(",")
    numbers = sum(_COMMA_DECIMAL.fullmatch(line) is not None for line in lines[first:])
    return (not comma or (rest.startswith(" ") and is_unit(rest))) and 2 * numbers > len(lines) - first
