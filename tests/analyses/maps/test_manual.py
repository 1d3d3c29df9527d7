"""The example in docs/maps.md runs, and its limit is true."""

import pytest
from manual import DOCS, run_examples, stated_limit

import gsa

PAGE = DOCS / "maps.md"


def test_the_example_gives_a_row_for_each_output_and_site(cli, capsys):
    run_examples(PAGE, cli, capsys)
    table = gsa.load("results/sites").map
    assert table.output.tolist() == ["R0"] * 3 + ["transmission"] * 3
    assert table.name.tolist() == ["Lake", "Hills", "Coast"] * 2


def test_more_places_than_the_stated_limit_are_refused():
    limit = stated_limit(PAGE, "places")
    axis = {"min": 0.1, "max": 1, "points": int(limit**0.5) + 1}
    with pytest.raises(gsa.GsaError, match=f"places are more than the limit of {limit:,}\n"):
        gsa.load_study({"model": "seir", "map": {"grid": {"beta": axis, "gamma": axis}}})
