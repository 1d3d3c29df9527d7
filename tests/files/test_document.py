"""What is said of TOML that cannot be read, or only by a guess."""

from pathlib import Path

import pytest
from support import model_refusal, write

import gsa


@pytest.mark.parametrize(
    ("value", "words"),
    [("42,000", "42000 or 42"), ("{ value = 1,250 }", "1250 or 1.25"), ("0,25 # a guess", "a point: 0.25")],
)
def test_a_comma_in_a_number_gets_every_reading(value, words):
    with pytest.raises(gsa.GsaError, match=words):
        gsa.load_model(write("m.toml", f"[parameters]\nN = {value}"))


def test_the_guessed_encoding_of_a_model_is_named():
    Path("m.toml").write_bytes('title = "Модель малярии"\n[parameters]\nk = 1'.encode("cp1251"))
    (warning,) = gsa.load_study({"model": "m.toml", "outputs": {"y": "k"}}).warnings
    assert "cp1251" in warning and "Модель" in warning


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a = 1/14", "in quotes"),
        ("a = 0,5", "0.5"),
        ("β = 1", '"β" ='),
        ("a = “1”", "curly"),
        ('a = { value = 1, label = "\\gamma" }', "single quotes"),
        ("a = 1\na = 2", "already given"),
    ],
)
def test_toml_slips_get_their_own_remedy(line, words):
    assert words in model_refusal(write("m.toml", f"[parameters]\n{line}\n"))
