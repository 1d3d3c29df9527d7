"""Tables and TOML as people save them."""

import codecs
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


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (FRAME.assign(c=FRAME.c.mask(FRAME.index == 4)), r"column 'c'.* missing .* row\(s\) 6"),
        (FRAME.assign(y=FRAME.y.astype(str).mask(FRAME.index == 0, "failed")), "column 'y'.*'failed' is not a number"),
        (FRAME.assign(d=FRAME.a**2), "collinear.*: a, d"),
        (FRAME.assign(d=FRAME.a + FRAME.c), "collinear.*: a, c, d"),
        (FRAME.assign(c=FRAME.c.map("({})".format)), "column 'c'.*is not a number"),
        (pd.concat([FRAME.assign(note=""), FRAME.sum().to_frame().T.assign(note="Total")]), ":42: .*a summary"),
        (FRAME.head(5), "5 runs of 3 varying inputs"),
    ],
)
def test_runs_with_gaps_or_collinear_columns_are_named(frame, words):
    frame.to_csv("runs.csv", index=False)
    with pytest.raises(gsa.GsaError, match=words):
        gsa.analyze("runs.csv", ["y"])


def test_columns_that_are_left_out_are_named():
    result = gsa.analyze(FRAME.assign(run=range(40), site="Kisumu", fixed=3), ["y"])
    assert all(name in " ".join(result.warnings) for name in ("'run'", "'site'", "fixed"))
    assert index(result, "prcc", column="note").fixed == "the column is constant"
    assert index(result, "prcc").dropna().to_dict() == pytest.approx(index(gsa.analyze(FRAME, "y"), "prcc").to_dict())


@given(st.lists(st.sampled_from(["parameter,min,max\n", "a,", "1", "2.5", "1,5", *'",;\t\n é'])).map("".join))
def test_any_table_gives_ranges_or_our_error(content):
    try:
        assert gsa.load_study({"model": MODEL, "ranges": write("t.csv", content), "outputs": {"y": "a"}}).sampled
    except gsa.GsaError as error:
        assert error.exit_status == 2


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_toml_reads_the_same_in_any_encoding(encoding, end):
    study = 'title = "Größe"\nmodel = "seir"\n[ranges]\nbeta = "±50%"\n'.replace("\n", end)
    Path("study.toml").write_bytes(codecs.encode(study, encoding))
    manifest = gsa.run("study.toml").manifest
    assert (manifest["title"], manifest["ranges"][0]["median"]) == ("Größe", pytest.approx(0.4))


@pytest.mark.parametrize("encoding", ["cp932", "cp936", "cp949", "cp1250", "cp1251"])
def test_the_sign_of_a_relative_range_survives_other_code_pages(encoding):
    Path("study.toml").write_bytes('model = "seir"\nranges = { beta = "±50%" }'.encode(encoding))
    assert gsa.run("study.toml").manifest["ranges"][0]["q975"] == pytest.approx(0.59)


def test_a_file_in_two_encodings_names_the_line():
    Path("study.toml").write_bytes('ranges = { beta = "±50%" }\n'.encode() + 'title = "Café"'.encode("cp1252"))
    with pytest.raises(gsa.GsaError, match="study.toml:2: this line is not in UTF-8"):
        gsa.load_study("study.toml")


def test_pooled_scenarios_and_a_misspelt_column_of_sites_are_named():
    assert "2 scenarios are pooled" in gsa.analyze(FRAME.assign(scenario=["u", "v"] * 20), "y", ["a"]).warnings[0]
    sites = write("sites.csv", "beta,gama,people\n0.3,0.1,5000")
    assert gsa.run({"model": "seir", "map": {"sites": sites}}).warnings == [
        "sites.csv: the column 'gama' sets no parameter. Did you mean 'gamma'?"
    ]
