"""Tables as people save them: CSV, TSV, xlsx, rows, arrays and data frames."""

from symload.files.cells import words
from symload.files.numbers import Numbers, read_numbers
from symload.files.reader import read_table
from symload.files.series import Series, read_series
from symload.files.table import Column, Table, list_rows

__all__ = [
    "Column",
    "Numbers",
    "Series",
    "Table",
    "list_rows",
    "read_numbers",
    "read_series",
    "read_table",
    "words",
]
