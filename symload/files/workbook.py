"""An xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from symload.errors import SymloadError, unknown_name
from symload.files.cells import Row, is_value
from symload.files.limits import check_bytes, check_shape

_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>|</c>)')


def sheet_rows(name: str, content: bytes, sheet: str | None) -> tuple[Iterator[Row], list[str]]:
    """The rows of the named sheet, or else of the first that holds numbers, and notes on the choice."""
    import openpyxl

    with _reading(name), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        # A formula with no saved value would pass for an empty cell: as text it is refused by name.
        calculated = _is_calculated(name, content)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=calculated)
        chosen = _choose(name, book.worksheets, sheet)
    several = sheet is None and len(book.worksheets) > 1
    notes = [f"Read the sheet {chosen.title!r}; sheet= chooses another."] if several else []
    return _rows(name, chosen), notes


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except SymloadError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
        raise SymloadError(f"{name} is damaged or is not an xlsx workbook; save it as xlsx or CSV") from None


def _is_calculated(name: str, content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(f"{name}, unpacked,", sum(member.file_size for member in archive.infolist()))
        sheets = (member for member in archive.namelist() if member.startswith("xl/worksheets/"))
        for xml in map(archive.read, sheets):
            check_shape(name, rows=xml.count(b"<row"), cells=xml.count(b"<c"))
            if b"</f>" in xml and _UNCALCULATED.search(xml):
                return False
    return True


def _choose(name: str, sheets: list[Any], wanted: str | None) -> Any:
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == str(wanted).strip().casefold():
                return sheet
        raise unknown_name("sheet", wanted, (sheet.title for sheet in sheets))
    for sheet in sheets:
        top = islice(_rows(name, sheet), 200)
        if sheet.sheet_state == "visible" and sum(any(map(is_value, cells)) for _, cells in top) > 1:
            return sheet
    return sheets[0]


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    count = 0
    with _reading(name):
        for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            count += len(cells)
            check_shape(name, rows=number, cells=count)
            yield number, cells
