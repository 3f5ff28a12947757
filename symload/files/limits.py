"""How large a table may be."""

from symload.errors import SymloadError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 25_000_000


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise SymloadError(f"{name} holds more than {MAX_BYTES >> 20} MB, the limit for a table")


def check_shape(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (max(cells, rows * columns), MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise SymloadError(f"{name} has more than {limit:,} {what}, the limit for a table")
