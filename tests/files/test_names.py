import pytest

from gsa.files.names import as_declared, split_unit, spoken


def test_a_name_takes_the_declared_spelling_only_if_it_looks_the_same():
    micro, mu = "\u00b5", "\u03bc"
    assert as_declared(mu, [micro, "m"]) == micro
    assert as_declared(mu, [micro, mu]) == mu
    assert as_declared("R²", ["R2"]) == "R²"


def test_symbols_are_spoken_alike_but_for_their_case():
    assert {spoken(symbol) for symbol in ("beta_h", "β_h", "βₕ", r"$\beta_{h}$")} == {"betah"}
    assert (spoken("λ"), spoken("Λ")) == ("lambda", "Lambda")


@pytest.mark.parametrize("heading", ["T (°C)", "T[°C]", "T, °C", "T（°C）"])
def test_a_heading_is_split_from_its_unit(heading):
    assert split_unit(heading) == ("T", "°C")
