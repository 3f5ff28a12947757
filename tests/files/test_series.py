import io
from datetime import datetime, timedelta

import pandas as pd
import pytest

from symload.errors import SymloadError, SymloadWarning
from symload.files import read_series

MOMENTS = [datetime(2024, 2, 1, 11) + timedelta(hours=6.5 * i) for i in range(5)]
HOURS = [0, 6.5, 13, 19.5, 26]


def series_of(times, heading="Time", **options):
    text = f"{heading};Load (kN)\n" + "".join(f"{time};{i},5\n" for i, time in enumerate(times))
    return read_series(io.StringIO(text), column="load", time=heading, **options)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M:%S,000",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H:%M",
        "%d %b %Y %H:%M",
        "%B %d, %Y, %H:%M UTC",
    ],
)
def test_timestamps_become_elapsed_hours(form):
    series = series_of(moment.strftime(form) for moment in MOMENTS)
    assert series.times.tolist() == HOURS
    assert series.values.tolist() == [0.5, 1.5, 2.5, 3.5, 4.5]
    assert series.place(1) == "the file, row 3, column 'Load (kN)'"


@pytest.mark.parametrize("times", [MOMENTS, [moment - MOMENTS[0] for moment in MOMENTS]])
def test_timestamps_in_a_frame(times):
    frame = pd.DataFrame({"load": range(5)}, index=pd.Index(times, name="when"))
    assert read_series(frame, column="load", time="when").times.tolist() == HOURS


def test_other_ways_to_write_time():
    assert series_of(["2024-10-27T02:30+02:00", "2024-10-27T02:30+01:00"]).times.tolist() == [0, 1]
    assert series_of(["27/10/2024 2:30 +0200", "27/10/2024 2:30 +0100"]).times.tolist() == [0, 1]
    assert series_of(["0:00", "36:30:00"], unit="minutes").times.tolist() == [0, 2190]
    assert series_of(["2024-02-28", "2024-03-01"], unit="days").times.tolist() == [0, 2]
    assert series_of(["45000", "45000,25"], "Date").times.tolist() == [0, 6]
    assert series_of(["5", "7,5"]).times.tolist() == [5, 7.5]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "01/03/2024"], "row 3.*the day or the month first"),
        (["2024-01-01", "2024-02-30"], "row 3.*not a date"),
        (["2024-01-01 00:00", ""], "row 3"),
        (["2024-01-01 00:00", "2024-01-01 01:00Z"], "time zone"),
        ([1, 2, 2], "row 4.*must rise"),
        ([45000, 45001], "day number"),
    ],
)
def test_bad_times(times, message):
    with pytest.raises(SymloadError, match=message):
        series_of(times)


def test_a_count_of_hours_is_not_taken_for_dates():
    with pytest.raises(SymloadError, match="unit in brackets"):
        series_of([30000, 30010], "Hours to date")
    assert series_of([30000, 30010], "Hours to date (h)").times.tolist() == [30000, 30010]


def test_a_hole_in_a_single_column_is_reported():
    with pytest.warns(SymloadWarning, match="row 3"):
        assert read_series(io.StringIO("load\n1\n\n2\n"), column="load").values.tolist() == [1, 2]


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(SymloadWarning, match="sums up") as caught:
        read_series(io.StringIO("day,load\n1,4\n2,5\nTotal,9\n"), column="load")
    assert caught[0].filename == __file__
