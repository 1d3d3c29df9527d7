import re

import numpy as np
import pytest
from support import algebraic

import gsa
from gsa.model.parser import parse
from gsa.model.typesetting import typeset
from gsa.report.notation import MATHML, estimate, figure, labelled_mathml, limits


def test_limits_read_back_to_a_tenth_of_their_distance():
    rng = np.random.default_rng(1)
    for _ in range(500):
        low = rng.choice([-1, 1]) * 10 ** rng.uniform(-12, 12)
        high = low + abs(low) * 10 ** rng.uniform(-8, 1)
        shown = [float(text.replace(",", "")) for text in limits(low, high).split(" to ")]
        assert shown == pytest.approx([low, high], rel=0, abs=0.1 * (high - low))
        _, first, second = estimate((low + high) / 2, low, high)
        assert float(first.replace(",", "")) < float(second.replace(",", ""))


def test_a_year_has_no_thousands_mark_and_rounding_gets_no_digits():
    assert [figure(2020.4), figure(2020.4, 5), figure(123456.7)] == ["2020", "2020.4", "123,457"]
    assert limits(1000, 1000 + 1e-10) == "1000 to 1000"
    assert estimate(0.5, 0.25, 0.75) == ["0.500", "0.250", "0.750"]
    assert (estimate(-1e-16, largest=1), estimate(2.5e-16, largest=3e-16)) == (["0.000"], ["2.5e-16"])


def test_sentences_and_tables_tell_the_limits_of_a_date_apart():
    page = gsa.run(algebraic("1987 + a/10", {"a": [0, 1]}, 0.5, uncertainty={}))._repr_html_()
    assert "median is 1987.05," in page and "1,987" not in page
    assert re.search(r"between 1987.00[23] and 1987.09[78]", page) and re.search(r"1987.048\d to 1987.051\d", page)


@pytest.mark.parametrize(
    ("label", "like"),
    [(r"\beta_{h}", "beta_h"), (r"$\mu_\mathrm{max}$", "mu_max"), ("Biting rate", "rate"), ("<b>", "rate")],
)
def test_mathml_shows_a_parameter_by_a_label_that_is_a_symbol(label, like):
    mathml = labelled_mathml({"rate": {"value": 1, "label": label}})
    assert [mathml.name("rate"), mathml.name("rate[old]")] == [MATHML.name(like), MATHML.name(like + "[old]")]


@pytest.mark.parametrize(
    ("text", "dots"), [("beta*S*I", 0), ("kill*nets", 1), ("-c*bites*I*S_v", 2), ("w[i]*age[i]", 1)]
)
def test_a_word_in_a_product_is_set_off_by_dots(text, dots):
    assert typeset(parse(text).syntax, MATHML).count("·") == dots
