"""A workbook is read as a person sees it."""

import datetime

import openpyxl
import pytest

import gsa


def book_of(*rows):
    book = openpyxl.Workbook()
    book.active.title = "current"
    for row in rows:
        book.active.append(row)
    return book


def load(book):
    book.save("r.xlsx")
    return gsa.load_study({"model": {"parameters": {"u": 1, "v": 1}}, "ranges": "r.xlsx", "outputs": {"y": "u*v"}})


@pytest.mark.parametrize(
    ("cell", "words"),
    [("=2*4", r"=2\*4 has no stored value"), ("#DIV/0!", "#DIV"), (datetime.date(2024, 1, 7), "date")],
)
def test_a_bound_is_never_lost(cell, words):
    with pytest.raises(gsa.GsaError, match=words):
        load(book_of(["parameter", "dist", "mean", "sd", "max"], ["u", "normal", 1, 1, cell]))


def test_merged_cells_apply_to_all_their_rows():
    rows = [["Symbol", "Range", None, "Distribution"], [None, "Min", "Max"], ["u", 1, 9, "loguniform"], ["v", 2, 8]]
    book = book_of(*rows)
    for area in ("A1:A2", "B1:C1", "D1:D2", "D3:D4"):
        book.active.merge_cells(area)
    assert str(load(book).scenarios[0].space.distributions["v"]) == "loguniform(min = 2, max = 8)"


def test_the_visible_sheet_is_read_and_named():
    book = book_of(["parameter", "min", "max"], ["u", 1, 2])
    draft = book.create_sheet("draft", 0)
    draft.append(["parameter", "dist", "min", "max"])
    draft.append(["v", "uniform", 3, 4])
    draft.sheet_state, book.active = "hidden", 1
    study = load(book)
    assert study.sampled == ("u",) and "the sheet 'current'" in study.readings[0]
