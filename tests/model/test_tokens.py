"""Expressions that were pasted from a paper."""

import pytest
from support import at_baseline, ode, write

import gsa
from gsa.model.numeric import evaluate
from gsa.model.parser import parse

VALUES = {"a": 3.0, "x": 5.0, "d": 7.0}


def value(text):
    return float(evaluate([parse(text, declared=VALUES).node], VALUES)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a×x−2·a", 9),
        ("a–x", -2),
        ("1–0.25", 0.75),
        ("2*10-3", 17),
        ("2 × 10 − 3", 17),
        ("10-3 + 10 − 4", 13),
        ("2·3·x + 2·1.5 + 0.5·4", 35),
        ("730/(2·365)", 1),
        ("a·x + 2·12", 39),
        ("4×100 + 2*105", 610),
        ("1/2×10^3", 500),
        ("2×10^0.5", 2 * 10**0.5),
        ("2×10^3^2", 2e9),
        ("-a² + x⁻¹", -8.8),
        ("(a + 1)³/2²", 16),
        ("a/10²", 0.03),
        ("a×10⁻²×x", 0.15),
        ("x − 4×10−2×a", 4.88),
        (r"a \times x", 15),
        ("（ａ＋１）／２", 2),
    ],
)
def test_pasted_signs_are_operators_and_superscripts_are_powers(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.2–0.7", "the range 0.2 to 0.7, or -0.5"),
        ("(1/14 – 1/7)", "the range"),
        ("1·5*a", "1.5 or 1*5"),
        ("exp(1·5)", "1.5 or 1*5"),
        ("a×10−3", "1e-3 or 10 - 3"),
        ("a/2×10⁻³", "x/(2×10⁻³) or (x/2)*10⁻³"),
        ("2d-3", "operator is missing"),
        ("a²x", "operator is missing"),
        ("x(t - a)", "chain of n stages"),
        ("x(t)", "a state needs no (t)"),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    with pytest.raises(ValueError) as error:
        value(text)
    assert words in " ".join(error.value.args)


def test_a_declared_name_keeps_its_superscript(cli):
    model = {"parameters": {"σ": 3, "σ²": 5, "k": 2, "k2": 7}}
    assert at_baseline(model, "σ² + σ³ + k²") == 5 + 27 + 4
    write("m.toml", '[parameters]\n"σ²" = 5\n[definitions]\ny = "2*σ²"')
    assert "y = 2*σ²" in cli("check", "m.toml")[1]


def test_the_micro_sign_and_mu_are_one_name_unless_both_are_declared():
    micro, mu = "\u00b5", "\u03bc"
    assert at_baseline({"parameters": {micro: 2, mu: 3}}, f"10*{micro} + {mu}") == 23
    write("base.toml", f'[parameters]\n"{micro}" = 2\n[definitions]\ny = "3*{mu}"')
    assert at_baseline({"extends": "base.toml", "parameters": {mu: 5}}, "y") == 15
    assert at_baseline("base.toml", "y", set={mu: 7}) == 21
    study = {"model": "base.toml", "ranges": {mu: [1, 2]}, "scenarios": {"more": {mu: 4}}}
    assert gsa.load_study(study).sampled == (micro,)


def test_a_parameter_may_be_called_like_a_reduction():
    assert at_baseline(ode({"first_time": 2}, x=(0, "first_time")), "final(x)", 3) == pytest.approx(6)
