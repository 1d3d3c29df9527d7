from datetime import date, datetime, timedelta, timezone

import pandas as pd
import pytest

from gsa.errors import InputError
from gsa.files.measurements import Clock, as_date, read_series

DAYS = Clock(date(2020, 3, 1), "day")


@pytest.fixture
def read(tmp_path):
    def read(text, time="", column="", clock=DAYS):
        path = tmp_path / "table.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return read_series(path, time, column, clock)

    return read


@pytest.mark.parametrize(
    ("text", "time", "column"),
    [
        ("day,mm / 0,1.5 / 14,2", "", ""),
        ("0,1.5 / 14,2", "", ""),
        ("0;1,5 / 14;2", "", ""),
        ("when;rain / 0;1,5 / 14;2", "", ""),
        ("mm,date / 1.5,2020-03-01 / 2,2020-03-15", "", ""),
        ("Rain at Kisumu / 2020-03-01,1.5 / 2020-03-15,2", "", ""),
        ("Station,637 / date,mm / ,(mm) / 2020-03-01,1.5 / 2020-03-15,2 / Source: a gauge", "date", "mm"),
        ("site,date,mm / a,2020-03-01,1.5 / a,2020-03-15,2", "", ""),
        ("T,Date,Rain (mm) / 20,2020-03-01,1.5 / 21,2020-03-15,2", "date", "Rain"),
        ("day,2019,2020 / 0,7,1.5 / 14,8,2", "", "2020"),
        (",0 / 2020-03-01,1.5 / 2020-03-15,2", "", ""),
        (",mm / 0,1.5 / 14,2", "", "mm"),
        ('"","when","mm" / "1",0,1.5 / "2",14,2', "", ""),
        ('"date" "mm" / "1" 2020-03-01 1.5 / "2" 2020-03-15 2', "date", "mm"),
        ("date;mm / 01.03.2020;1,5 / 15.03.2020;2", "", ""),
    ],
)
def test_layouts(read, text, time, column):
    table = read(text, time, column)
    assert (table.times.tolist(), table.values.tolist(), table.warnings) == ([0, 14], [1.5, 2], [])


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"]
    + ["%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日"]
    + ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M UTC", "%m/%d/%Y %I:%M %p", "%Y/%m/%d %H:%M:%S+03:00"],
)
def test_spellings_of_dates(read, form):
    days = [-2, 0, 9.5 if ":" in form else 9, 20, 400]
    rows = [f'"{(datetime(2020, 3, 1) + timedelta(day)).strftime(form)}",1' for day in days]
    assert read(" / ".join(["when,mm", *rows])).times.tolist() == days


@pytest.mark.parametrize("months", [("2020-03", "2020-04"), ("Mar 2020", "April 2020"), ("3/2020", "4/2020")])
def test_a_month_is_at_its_first_day(read, months):
    table = read("month,mm / {},1 / {},2".format(*months))
    assert table.times.tolist() == [0, 31]
    assert "first day" in table.reading


def test_dates_in_a_workbook(tmp_path):
    frame = pd.DataFrame({"date": pd.to_datetime(["2020-03-01 00:00", "2020-03-02 06:00"]), "mm": [1, 2.5]})
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    assert read_series(tmp_path / "book.xlsx", "", "", DAYS).times.tolist() == [0, 1.25]


def test_time_zones(read):
    summer_time = "date,mm / 2020-03-01T00:00+01:00,1 / 2020-04-01T01:00+02:00,2"
    assert read(summer_time).times.tolist() == [0, 31]
    utc = Clock(datetime(2020, 3, 1, tzinfo=timezone(timedelta(0))), "day")
    assert read(summer_time, clock=utc).times[0] == -1 / 24
    assert utc.time_of("2020-03-02") == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("day,mm / 0,1 / 5,2 / 3,3", ":4: column 'day': the times are out of order"),
        ("day,mm / 0,1 / 5,2 / 0,3", ":4: .*also on line 2"),
        ("date,mm / 2020-03-03,1 / 2020-03-02,2 / 2020-03-01,3", "latest row first"),
        ("date,mm / 01/03/2020,1 / 01/04/2020,2", ":2: .*2020-03-01 or 2020-01-03"),
        ("date,mm / 13/03/2020,1 / 03/14/2020,2", ":3: .*no date '03/14/2020'"),
        ("date,mm / 2020-02-28,1 / 2020-02-30,2", ":3: .*no date"),
        ("date,mm / 2020-12-03,1 / 13/03/2021,2", "in doubt"),
        ("date,mm / Mar-20,1 / Apr-20,2", "'Mar-20' is not a date"),
        ("date,mm / 2020-03-01,1 / 7,2", "'7' is not a date"),
        ("date,mm / 2020-03-01T00:00Z,1 / 2020-03-02,2", ":3: .*time zone"),
        ("date,mm / 43891,1 / 43892,2", "spreadsheet's number for 2020-03-01"),
        ("year,mm / 2020,1 / 2021,2", "year of the calendar"),
        ("month,mm / 202003,1 / 202004,2", "month or week"),
        ("day,mm / 0,1 / ,2", ":3: .*no time"),
        ("day,mm / ,1 / 3,2", ":2: .*no time"),
        ("day,mm / 0,1 / 1,trace / 2,3", ":3: column 'mm': 'trace' is not a number"),
        ("day,mm / 0,1,5 / 1,2,5", "more cells than"),
        ("day,mm / 0, / 1,NA", "has no values"),
        ("day,mm,T / 0,1,2", 'column = "mm"'),
        ("year,month,mm / 2020,1,2", 'time = "year"'),
        ("0,1,2 / 1,2,3", "no headings"),
        ("mm / 1 / 2", "only one column"),
    ],
)
def test_what_is_wrong_or_in_doubt_is_refused(read, text, expected):
    with pytest.raises(InputError, match=expected):
        read(text)


def test_without_an_origin_years_are_times_and_dates_are_refused(read):
    clock = Clock(None, "year")
    assert read("year,n / 1990,1 / 1991,2", clock=clock).times.tolist() == [1990, 1991]
    with pytest.raises(InputError, match="origin = 2020-03-01"):
        read("date,n / 2020-03-01,1", clock=clock)


def test_rows_without_a_value_are_left_out_and_counted(read):
    table = read("date,mm / 2020-03-01, / 2020-03-02,1 / 2020-03-03,NA / 2020-03-04,2")
    assert table.times.tolist() == [1, 3]
    assert "2 rows" in table.warnings[0]


@pytest.mark.parametrize(("value", "warned"), [(-999, 1), (-99.9, 1), (9999, 1), (1e20, 1), (99, 0), (-20, 0)])
def test_codes_for_missing_values_get_a_warning(read, value, warned):
    assert len(read(f"day,mm / 0,1 / 1,{value} / 2,60").warnings) == warned


def test_a_heading_in_another_unit_gets_a_warning(read):
    assert "read as days" in read("week,mm / 0,1 / 1,2").warnings[0]


def test_the_clock():
    assert Clock(date(2020, 1, 1), "Weeks").time_of(date(2020, 1, 15)) == 2
    assert Clock(date(2020, 1, 1), "year").time_of("2024-01-01") == 4
    assert DAYS.describe(31) == "31 (2020-04-01)"
    assert DAYS.describe(0.5) == "0.5 (2020-03-01 12:00)"
    assert DAYS.describe(1e300) == "1e+300"
    with pytest.raises(ValueError, match="'month'"):
        Clock(date(2020, 1, 1), "month").time_of("2020-03-01")
    with pytest.raises(ValueError, match="not a date"):
        as_date("01/03/2020")
