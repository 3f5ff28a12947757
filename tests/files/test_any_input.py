"""Any input gives a result or a one-line SymloadError."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symload.errors import SymloadError
from symload.files import read_numbers, read_series, read_table

pytestmark = pytest.mark.filterwarnings("ignore::symload.errors.SymloadWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

PIECES = [
    *',;\t|" \n\n\r.+->#:0123456789',
    "1,234",
    "1.234",
    "e9",
    "gap1",
    "Total",
    "sep=",
    "NaN",
    "(h)",
    "é",
]
PIECES += ["2024-01-02", "3/4/24", " 10:00", "pm", "Jan", "```", "\x00", "²", "٣", "(h)", "é"]
CELLS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.decimals(),
    st.datetimes(),
    st.timedeltas(),
    st.complex_numbers(),
    st.text(max_size=4),
    st.lists(st.integers(), max_size=2),
)


def read_everything(source):
    try:
        table = read_table(source())
        for column in table.columns:
            assert len(column.texts()) == len(table.rows)
        series = read_series(source(), column=len(table.columns), time=1 if len(table.columns) > 1 else None)
        assert np.isfinite(series.values).all()
        assert series.times is None or np.isfinite(series.times).all()
    except SymloadError as error:
        assert len(str(error).splitlines()) == 1


@seeded
@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode))
def test_any_file(content):
    read_everything(lambda: io.BytesIO(content))


@seeded
@given(CELLS | st.lists(CELLS | st.lists(CELLS, max_size=3), max_size=4))
def test_any_rows(rows):
    read_everything(lambda: rows)


def test_any_damage_to_a_workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append([1, 2.5])
    book.save(stream)
    rng = np.random.default_rng(0)
    for _ in range(60):
        content = bytearray(stream.getvalue())
        content[rng.integers(len(content))] = rng.integers(256)
        read_everything(lambda content=content: io.BytesIO(content))


@seeded
@given(
    st.lists(st.tuples(*2 * [st.floats(0, 1e12)]), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_numbers_come_back_as_written(rows, marks, encoding):
    lines = [("durée", "b"), *([repr(value).replace(".", marks[1]) for value in row] for row in rows)]
    table = read_table(io.BytesIO("\n".join(map(marks[0].join, lines)).encode(encoding)))
    columns = (read_numbers(table, table.column(name)).values for name in ("DURÉE", "b"))
    assert list(zip(*columns, strict=True)) == rows
