import contextlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsa.errors import InputError
from gsa.files.arrays import read_array

AGE = ("age", ["child", "adult", "elder"])
BANDS = ("age", ["0-4", "5-9", "75+"])
YEARS = ("age", ["0", "5", "10"])
STAGE = ("stage", ["1", "2", "3"])
PATCH = ("patch", ["north", "south"])
VECTOR = [0.5, 0.25, 4]
MATRIX = [[1.5, 2, 3], [4, 5, 6], [7, 8, 9]]
KENYA = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture
def read(tmp_path):
    def read(text, *dimensions, column=""):
        path = tmp_path / "table.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return read_array(path, dimensions, column)

    return read


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("age,rate / elder,4 / child,0.5 / adult,0.25", AGE),
        ("rate,group / 4,Elder / 0.5,CHILD / 0.25, adult", AGE),
        ("elder,4 / child,0.5 / adult,0.25", AGE),
        ("group;rate / elder;4 / child;0,5 / adult;0,25", AGE),
        ("elder;4 / child;0,5 / adult;0,25", AGE),
        ("Table 1, rates / Year,2020 / age,rate / ,per day / elder,4 / child,0.5 / adult,0.25 / Source: a survey", AGE),
        ("age,rate / ,- / elder,4 / child,0.5 / adult,0.25", AGE),
        ("Rates by age / elder,4 / child,0.5 / adult,0.25", AGE),
        ("age,rate,source / elder,4,a; b / child,0.5,c; d / adult,0.25,e; f", AGE),
        ("age,2020 / elder,4 / child,0.5 / adult,0.25", AGE),
        ("| age | rate | / |---|---| / | elder | 4 | / | child | 0.5 | / | adult | 0.25 |", AGE),
        ("0.5 / 0.25 / 4", AGE),
        ("recovery rate / 0.5 / 0.25 / 4", AGE),
        ("rate in 2020 / 0.5 / 0.25 / 4", AGE),
        ("rate / 0,5 / 0,25 / 4", AGE),
        ("rate,source / 0.5,a / 0.25,b / 4,c", AGE),
        ("0.5,0.25,4", AGE),
        ("0,5;0,25;4", AGE),
        ("0.5 0.25 4", AGE),
        ("elder,child,adult / 4,0.5,0.25", AGE),
        ("age,elder,child,adult / rate,4,0.5,0.25", AGE),
        (",0,1,2 / 0,0.5,0.25,4", AGE),
        ("0,1,2 / 0.5,0.25,4", AGE),
        ('"","V1","V2","V3" / "1",0.5,0.25,4', AGE),
        ('"","x" / "1",0.5 / "2",0.25 / "3",4', AGE),
        ('"x" / "elder" 4 / "child" 0.5 / "adult" 0.25', AGE),
        ('"age" "rate" / "3" "elder" 4 / "1" "child" 0.5 / "2" "adult" 0.25', AGE),
        ('"","group","rate" / "1","elder",4 / "2","child",0.5 / "3","adult",0.25', AGE),
        (",0 / 0,0.5 / 1,0.25 / 2,4", AGE),
        (",0 / 0,0.5 / 1,0.25 / 2,4", STAGE),
        (",0 / elder,4 / child,0.5 / adult,0.25", AGE),
        ("age,rate / 75 +,4 / 0 – 4,0.5 / 5−9,0.25", BANDS),
        ("X75.,X0.4,X5.9 / 4,0.5,0.25", BANDS),
        ("from,rate / 10.0,4 / 0.0,0.5 / 5.0,0.25", YEARS),
        ("10,4 / 0,0.5 / 5,0.25", YEARS),
        ("10,0,5 / 4,0.5,0.25", YEARS),
        ("3,4 / 1,0.5 / 2,0.25", STAGE),
        ('"","k","rate" / "1",3,4 / "2",1,0.5 / "3",2,0.25', STAGE),
    ],
)
def test_layouts_of_one_dimension(read, text, dimension):
    table = read(text, dimension)
    assert table.values.tolist() == VECTOR
    assert not table.warnings


@pytest.mark.parametrize(
    "text",
    [
        "age,N,2020 / elder,1,4 / child,2,0.5 / adult,3,0.25",
        "group,2019,2020 / elder,1,4 / child,2,0.5 / adult,3,0.25",
        "N,2020 / 1,0.5 / 2,0.25 / 3,4",
        "year,elder,child,adult / 2019,1,2,3 / 2020,4,0.5,0.25",
    ],
)
def test_a_column_is_chosen_by_its_heading(read, text):
    assert read(text, AGE, column="2020").values.tolist() == VECTOR


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("1.5,2,3 / 4,5,6 / 7,8,9", AGE),
        ("1,5;2;3 / 4;5;6 / 7;8;9", STAGE),
        ("# mean contacts in a day / 1.5 2 3 / 4 5 6 / 7 8 9", YEARS),
        ("Contacts / 1.5,2,3 / 4,5,6 / 7,8,9", AGE),
        ("child,adult,elder / 1.5,2,3 / 4,5,6 / 7,8,9", AGE),
        ("child,1.5,2,3 / adult,4,5,6 / elder,7,8,9", AGE),
        (",elder,child,adult / adult,6,4,5 / elder,9,7,8 / child,3,1.5,2", AGE),
        ("from\\to,elder,child,adult / adult,6,4,5 / elder,9,7,8 / child,3,1.5,2", AGE),
        ("elder,child,adult / adult,6,4,5 / elder,9,7,8 / child,3,1.5,2", AGE),
        ('"V1" "V2" "V3" / "1" 1.5 2 3 / "2" 4 5 6 / "3" 7 8 9', AGE),
        ('"","V1","V2","V3" / "1",1.5,2,3 / "2",4,5,6 / "3",7,8,9', YEARS),
        ('"V1","V2","V3" / 1.5,2,3 / 4,5,6 / 7,8,9', STAGE),
        ('"","X0.4","X5.9","X75." / "1",1.5,2,3 / "2",4,5,6 / "3",7,8,9', BANDS),
        (",age,child,adult,elder / 0,adult,4,5,6 / 1,child,1.5,2,3 / 2,elder,7,8,9", AGE),
        ("10,0,5 / 5,6,4,5 / 10,9,7,8 / 0,3,1.5,2", YEARS),
        ("0,10,0,5 / 5,6,4,5 / 10,9,7,8 / 0,3,1.5,2", YEARS),
        ("Contacts / age,10,0,5 / 5,6,4,5 / 10,9,7,8 / 0,3,1.5,2", YEARS),
        ("0,5,10+ / 1.5,2,3 / 4,5,6 / 7,8,9", ("age", ["0", "5", "10+"])),
    ],
)
def test_layouts_of_a_matrix(read, text, dimension):
    table = read(text, dimension, dimension)
    assert table.values.tolist() == MATRIX
    assert not table.warnings


@pytest.mark.parametrize("dimensions", itertools.product([AGE, BANDS, YEARS, STAGE, PATCH], repeat=2))
def test_matrices_as_pandas_writes_them(tmp_path, dimensions):
    down, across = (labels for _, labels in dimensions)
    if dimensions[0] != dimensions[1]:
        dimensions = (dimensions[0], ("other", across))
    values = np.random.default_rng(1).random((len(down), len(across))).round(4)
    path = tmp_path / "table.csv"
    for rows, columns, index, header, sep in itertools.product(
        (down, None), (across, None), (True, False), (True, False), ",;\t"
    ):
        frame = pd.DataFrame(values, rows, columns)
        frame.to_csv(path, index=index, header=header, sep=sep, decimal="," if sep == ";" else ".")
        assert read_array(path, dimensions).values.tolist() == values.tolist(), path.read_text()


@pytest.mark.parametrize(
    "dimensions", [(AGE, PATCH), (AGE, AGE), (STAGE, STAGE), (YEARS, STAGE), (PATCH, PATCH), (BANDS, PATCH, BANDS)]
)
@pytest.mark.parametrize(("header", "index"), [(True, True), (True, False), (False, False)])
def test_long_form_in_any_order_of_rows(tmp_path, dimensions, header, index):
    elements = pd.MultiIndex.from_product([labels for _, labels in dimensions])
    values = np.arange(len(elements)) + 0.5
    frame = pd.Series(values, elements, name="value").reset_index().sample(frac=1, random_state=1)
    frame.to_csv(tmp_path / "long.csv", header=header, index=index)
    assert read_array(tmp_path / "long.csv", dimensions).values.ravel().tolist() == values.tolist()


def test_headings_tell_the_dimensions_of_long_form_apart(read):
    home, work = ("home", ["a", "b"]), ("work", ["a", "b"])
    rows = " / a,a,1 / a,b,2 / b,a,3 / b,b,4"
    assert read("work,home,n" + rows, home, work).values.tolist() == [[1, 3], [2, 4]]
    assert read("j,i,n" + rows, home, home).values.tolist() == [[1, 3], [2, 4]]
    assert read("other,home,n" + rows, home, home).values.tolist() == [[1, 2], [3, 4]]


def test_small_whole_numbers_are_values(read):
    two = ("stage", ["1", "2"])
    assert read("1,2 / 3,4", two, two).values.tolist() == [[1, 2], [3, 4]]
    assert read("0,1 / 1,0", two, two).values.tolist() == [[0, 1], [1, 0]]
    assert read("3 / 1 / 2", STAGE).values.tolist() == [3, 1, 2]
    assert read("k,n / 1,3 / 2,1 / 3,2", STAGE).values.tolist() == [3, 1, 2]
    assert read(",n / 1,3 / 2,1 / 3,2", STAGE).values.tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("text", "dimensions", "column", "expected"),
    [
        ("0 / 0.5 / 0.25 / 4", [AGE], "", "heading that pandas writes"),
        ("1,5 / 2,5 / 3,5", [STAGE], "", "not as one number"),
        ("days,n / 2,5 / 1,6 / 3,7", [STAGE], "n", "read as the labels"),
        ("0,1,2 / 1,0,1 / 2,1,0", [AGE, AGE], "", "is read as values"),
    ],
)
def test_a_likely_reading_that_is_not_certain_is_told(read, text, dimensions, column, expected):
    assert expected in read(text, *dimensions, column=column).warnings[0]


@pytest.mark.parametrize(
    ("text", "dimensions", "expected"),
    [
        ("age,n / child,1 / adlt,2 / elder,3", [AGE], r":3: column 'age': 'adlt' is not a label(?s:.*)'adult'"),
        ("group,n / a,1 / b,2 / c,3", [AGE], "'a' is not a label"),
        ("n,group / 1,a / 2,b / 3,c", [AGE], "'a' is not a label"),
        ("infant,9 / child,1 / adult,2 / elder,3", [AGE], ":1: column 1: 'infant' is not"),
        ("age,n / child,1 / adult,2 / elder,3 / Total,6", [AGE], "'Total' is not a label"),
        ("age,n / child,1 / adult,2 / child,3", [AGE], ":4: .*already, at line 2"),
        ("age,n / child,1 / adult,2", [AGE], "no value for 'elder'"),
        ("age,n / child,1", [AGE], "no value for 'adult' and 1 more"),
        ("age,n / child, / adult,2 / elder,3", [AGE], ":2: column 'n': this cell is empty"),
        ("age,n / child,1 / adult,NA / elder,3", [AGE], ":3: column 'n': 'NA' gives no value"),
        ("age,n / child,1 / adult,1e999 / elder,3", [AGE], "too large"),
        ("age,n / child,0,5 / adult,0,2 / elder,0,1", [AGE], "more cells than"),
        ("age,a,b / child,1,1 / adult,2,2 / elder,3,3", [AGE], 'column = "b"'),
        ("age,n / 0-4,1 / 09-May,2 / 75+,3", [BANDS], "turns a label such as 5-9 into a date"),
        ("from,n / 0,1 / 5,2 / 15,3", [YEARS], "'15' is not a label"),
        ("stage,n / 0,1 / 1,2 / 2,3", [STAGE], "'0' is not a label"),
        ("child,adlt,elder / 1,2,3", [AGE], ":1: column 2: 'adlt'"),
        ("child,adult,elder / 1,x,3", [AGE], ":2: column 2: 'x' is not a number"),
        ("1 / 2", [AGE], "2 values, but 'age' has 3"),
        ("1 / 2 / 3 / 4", [AGE], "4 values, but 'age' has 3"),
        ("0,5 / 0,2 / 0,1", [AGE], "decimal comma"),
        ("0 / 5 / 10", [YEARS], "could be values, or the labels"),
        ("age,n", [AGE], "no numbers"),
        ("1,2,3 / 4,5,6", [AGE, AGE], "2 × 3 values, but age × age is 3 × 3"),
        ("1,2,3 / 4,5,6", [AGE, PATCH], "transposing"),
        ("5,2,3,4 / 4,5,6,7 / 4,5,6,7 / 4,5,6,7", [AGE, AGE], "4 × 4 values"),
        ("9,2,3 / 4,,6 / 7,8,9", [AGE, AGE], ":2: column 2: this cell is empty"),
        (",2,3 / 4,5,6 / 7,8,9", [AGE, AGE], ":1: column 1: this cell is empty"),
        ("0,5,10 / 1,2,3 / 4,5,6", [YEARS, YEARS], "could be values, or the labels"),
        (",0,5 / 0,1,2 / 5,3,4", [YEARS, YEARS], "is empty|Add a row"),
        ("adult,child,elder / 1,2,3 / 4,5,6 / 7,8,9", [AGE, AGE], "Label the rows too"),
        (",V1,V2,V3 / adult,1,2,3 / child,4,5,6 / elder,7,8,9", [AGE, AGE], "Label the columns too"),
        (",child,adult,elder / north,1,2,3 / south,4,5,6", [AGE, PATCH], "Transpose"),
        ("a,b,c / 1,2,3 / 4,5,6 / 7,8,9", [AGE, AGE], ":1: column 1: 'a' is not a label"),
        (",north,north / child,1,2 / adult,3,4 / elder,5,6", [AGE, PATCH], "labels a second column"),
        ("a,p,n / child,north,1 / adult,south,2", [AGE, PATCH], "no value for 'child, south' and 3 more"),
        ("1,2 / 3,4", [AGE, PATCH, PATCH], "no column has the labels"),
    ],
)
def test_what_is_wrong_or_in_doubt_is_refused(read, text, dimensions, expected):
    with pytest.raises(InputError, match=expected):
        read(text, *dimensions)


def test_letter_case_counts_where_it_tells_labels_apart(read):
    assert read("AA,3 / aa,1 / Aa,2", ("genotype", ["aa", "Aa", "AA"])).values.tolist() == [1, 2, 3]


def test_a_workbook_with_the_matrix_away_from_its_corner(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["A survey"]}).to_excel(book, sheet_name="notes", index=False)
        pd.DataFrame(MATRIX, [0, 5, 10], [0, 5, 10]).iloc[::-1].to_excel(book, sheet_name="all", startrow=2, startcol=1)
    assert read_array(tmp_path / "book.xlsx", [YEARS, YEARS]).values.tolist() == MATRIX


def test_a_workbook_with_a_matrix_on_each_sheet_is_refused(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for place in ("home", "school"):
            pd.DataFrame(MATRIX).to_excel(book, sheet_name=place, index=False, header=False)
    with pytest.raises(InputError, match="home, school"):
        read_array(tmp_path / "book.xlsx", [AGE, AGE])


@pytest.mark.skipif(not KENYA.exists(), reason="the shared data are absent")
def test_kenya():
    ages = pd.read_csv(KENYA / "kenya_ages.csv")
    age = ("age", list(ages.age))
    assert read_array(KENYA / "kenya_ages.csv", [age]).values.tolist() == list(ages.people)
    contacts = np.loadtxt(KENYA / "kenya_contacts.csv", delimiter=",")
    assert (read_array(KENYA / "kenya_contacts.csv", [age, age]).values == contacts).all()


@settings(max_examples=300)
@given(
    st.lists(
        st.lists(st.sampled_from(["", "0", "1", "2", "5", "1.5", "child", "adult", "age", "V1", "NA"]), max_size=4),
        max_size=5,
    ),
    st.sampled_from(",; "),
    st.lists(st.sampled_from([("age", ["child", "adult"]), ("one", ["1"]), STAGE]), min_size=1, max_size=3),
    st.sampled_from(["", "", "age", "1"]),
)
def test_any_table_gives_an_array_or_our_error(tmp_path_factory, rows, delimiter, dimensions, column):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(delimiter.join, rows)))
    with contextlib.suppress(InputError):
        values = read_array(path, dimensions, column).values
        assert values.shape == tuple(len(labels) for _, labels in dimensions)
        assert np.isfinite(values).all()
