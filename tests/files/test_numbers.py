"""A number has the same value in a table and in an expression, however it is spelt."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsa.files.sheet import Sheet
from gsa.model.parser import constant

RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def in_table(text, *others, delimiter=","):
    return Sheet("t", ["x"], list(enumerate([cell] for cell in (text, *others))), delimiter=delimiter).number(text)


def spellings(digits, exponent):
    power, minus = str(exponent), str(exponent).replace("-", "−")
    powers = [power.translate(RAISED), f"^{power}", f"^({minus})", f"^{{{power}}}", f"**{power}"]
    powers += [minus] * (exponent < 0)
    yield from (f"{digits}{times}10{power}" for times in ("×", " x ", "·", r" \times ", r"\cdot ") for power in powers)
    yield from (f"{digits}{letter}{text}" for letter in "eED" for text in (power, minus, f"{exponent:+03}"))
    yield f"{digits}e{power}".translate(FULL_WIDTH)


@given(st.integers(1, 9), st.integers(0, 999), st.integers(-30, 30), st.sampled_from(["", "-", "−"]))
def test_every_spelling_of_a_power_of_ten(whole, decimals, exponent, sign):
    truth = float(f"{whole}.{decimals}e{exponent}") * (-1 if sign else 1)
    for text in spellings(f"{sign}{whole}.{decimals}", exponent):
        assert in_table(text) == truth, text
        assert constant(text) == pytest.approx(truth, rel=1e-14, abs=0), text


@pytest.mark.parametrize(
    ("text", "value"),
    [("10⁻⁴", 1e-4), ("10^{-4}", 1e-4), ("0·75", 0.75), ("3·05", 3.05), ("4·5×10⁻²", 0.045), ("7 × 10− 4", 7e-4)],
)
def test_other_spellings(text, value):
    assert in_table(text) == constant(text) == value


@pytest.mark.parametrize(
    ("text", "value"),
    [("1·5", 1.5), ("10−4", 1e-4), ("1,200,000", 1.2e6), ("12 500", 12500), ("1.234,5", 1234.5), ("4,125×10³", 4125)],
)
def test_a_cell_holds_no_arithmetic(text, value):
    assert in_table(text) == value


@pytest.mark.parametrize("read", [in_table, constant])
@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("4.2×105", "4.2e5 or 4.2*105"),
        ("4.2*10−5", "4.2e-5 or 4.2*10 - 5"),
        ("4.2 × 10 − 5", "4.2e-5 or 4.2*10 - 5"),
        ("10−20", "1e-20 or 10 - 20"),
        ("32,000", "32000 or 32"),
    ],
)
def test_what_is_ambiguous_is_refused_with_both_readings(read, text, readings):
    with pytest.raises(ValueError) as error:
        read(text)
    assert readings in error.value.args[0]


@pytest.mark.parametrize("delimiter", ";\t")
def test_a_point_may_mark_thousands_unless_another_cell_says_otherwise(delimiter):
    with pytest.raises(ValueError, match="42000 or 42"):
        in_table("42.000", "650", delimiter=delimiter)
    assert in_table("42.000", "650", "0.1–0.5", delimiter=delimiter) == in_table("42.000", "650") == 42


@pytest.mark.parametrize("text", ["1/21/2024", "21/1/24", "2024-01-21 00:00:00", "21-Jan", "Jan-21", "21.01.2024"])
def test_a_date_is_refused(text):
    with pytest.raises(ValueError, match="date"):
        in_table(text)
