"""Tables as people save them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pingouin
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import index, write

import gsa

MODEL = {"parameters": {"a": 1, "µ": 1, "c": 1}}
RANGES = [
    ["parameter", "dist", "min", "max", "mean", "sd", "source"],
    ["a", "uniform", 0.25, 1.5, "", "", "Müller"],
    ["µ", "normal", 0, "", 1.125, 0.1, "a guess"],
    ["c", "loguniform", 1e-5, 2000, "", "", ""],
]
IN_TOML = {
    "a": [0.25, 1.5],
    "µ": {"dist": "normal", "min": 0, "mean": 1.125, "sd": 0.1},
    "c": {"dist": "loguniform", "min": 1e-5, "max": 2000},
}
FRAME = pd.DataFrame(np.random.default_rng(0).random((40, 3)).round(5), columns=["a", "µ", "c"]).assign(
    y=lambda f: (f.a - 2 * f["µ"] + f.c * f.a).round(5)
)
RUNS = [list(FRAME), *FRAME.to_numpy().tolist()]


def text(rows, delimiter=",", end="\n", cell=str):
    return "".join(delimiter.join(map(cell, row)) + end for row in rows)


def decimal_comma(cell):
    return str(cell).replace(".", ",")


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return Path("book.xlsx").read_bytes()


FORMS = {
    "plain": lambda rows: text(rows).encode(),
    "tabs": lambda rows: text(rows, "\t").encode(),
    "byte-order mark": lambda rows: text(rows, end="\r\n").encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: text(rows).encode("utf-16-be"),
    "Windows code page": lambda rows: text(rows).encode("cp1252"),
    "old Mac line ends": lambda rows: text(rows, end="\r").encode(),
    "semicolons": lambda rows: text(rows, ";").encode(),
    "decimal commas": lambda rows: text(rows, ";", cell=decimal_comma).encode(),
    "quoted decimal commas": lambda rows: text(rows, cell=lambda cell: f'"{decimal_comma(cell)}"').encode(),
    "Excel's hint": lambda rows: ("sep=;\n" + text(rows, ";")).encode(),
    "title": lambda rows: ("Table 1: values, and their sources\n\n" + text(rows, ";")).encode(),
    "empty rows": lambda rows: text(rows, end="\n,,,\n\n").encode(),
    "empty columns": lambda rows: text([["", *row, "", ""] for row in rows]).encode(),
    "spaces": lambda rows: text(rows, cell=lambda cell: f" {cell}\xa0").encode(),
    "Markdown": lambda rows: text(
        [["", *row, ""] for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])], " | "
    ).encode(),
    "LaTeX": lambda rows: ("\\begin{tabular}{ll}\n" + text(rows, " & ", " \\\\ \\hline\n") + "\\end{tabular}").encode(),
    "R's row names": lambda rows: text([rows[0], *([f'"{i}"', *row] for i, row in enumerate(rows[1:]))], "\t").encode(),
    "units": lambda rows: text([rows[0], ["", "", "1/day", "(per day)"], *rows[1:]]).encode(),
    "xlsx": lambda rows: workbook(rows),
    "xlsx with a title and notes": lambda rows: workbook([["Read me"], ["first"]], [["Table 1"], [], *rows]),
}


def sampled(ranges):
    return gsa.run({"model": MODEL, "ranges": ranges, "outputs": {"y": "a*µ*c"}, "uncertainty": {"samples": 9}}).samples


@pytest.mark.parametrize("form", FORMS)
def test_ranges_in_every_form_equal_those_in_toml(form):
    Path("table").write_bytes(FORMS[form](RANGES))
    pd.testing.assert_frame_equal(sampled("table"), sampled(IN_TOML))


@pytest.mark.parametrize("form", FORMS)
def test_runs_in_every_form_give_pingouins_prcc(form):
    Path("table").write_bytes(FORMS[form](RUNS))
    result = gsa.analyze("table", ["y"])
    np.testing.assert_array_equal(result.samples[list(FRAME)], FRAME)
    truth = pingouin.partial_corr(FRAME, "µ", "y", ["a", "c"], method="spearman").r.iloc[0]
    assert index(result, "prcc")["µ"] == pytest.approx(truth, abs=1e-12)


def test_headings_and_distributions_may_have_any_case():
    rows = [[heading.upper() for heading in RANGES[0]], *([row[0], row[1].title(), *row[2:]] for row in RANGES[1:])]
    pd.testing.assert_frame_equal(sampled(write("table.csv", text(rows))), sampled(IN_TOML))
    assert index(gsa.analyze(FRAME.rename(columns={"y": "Y"}), ["y"]), "prcc")["a"] > 0.5


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("parameter;min;max\na;1;1,500", "t.csv:2: a: '1,500' is ambiguous"),
        ("parameter;min;max\na;0,5;1.500", "'1.500' is ambiguous"),
        ("parameter,min,max\na,0,5,1,5", "t.csv:2: this row has more cells"),
        ("parameter,min,max\na,1,20%", "not a number"),
        ("parameter,min,max\na,1,2\na,1,3", "t.csv:3: a: 'a' has two rows"),
        ("parameter,min,max\na,1,", "max"),
        ("parameter,min,max\nA,1,2", "Did you mean 'a'"),
        ("parameter,MIN,Min,max\na,1,2,3", "more than one column"),
        ("thing,min,max\nz,1,2", "no column 'parameter'"),
        ("parameter,min,max", "no rows"),
        (b"\xd0\xcf\x11\xe0 old", "old or password-protected"),
        (b"PK\3\4 cut short", "not a readable .xlsx"),
        (b"\x89PNG\0\0\0 an image of a table" * 9, "not text"),
    ],
)
def test_a_table_that_cannot_be_trusted_names_the_cause(content, words):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(gsa.GsaError, match="t.csv") as error:
        sampled("t.csv")
    assert words in str(error.value) and error.value.exit_status == 2


def test_two_sheets_that_fit_are_ambiguous():
    workbook(RANGES, RANGES)
    with pytest.raises(gsa.GsaError, match="several sheets"):
        sampled("book.xlsx")


@given(st.lists(st.sampled_from(["parameter,min,max\n", "a,", "1", "2.5", "1,5", *'",;\t\n é'])).map("".join))
def test_any_table_gives_ranges_or_our_error(content):
    try:
        assert gsa.load_study({"model": MODEL, "ranges": write("t.csv", content), "outputs": {"y": "a"}}).sampled
    except gsa.GsaError as error:
        assert error.exit_status == 2
