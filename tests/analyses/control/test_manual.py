"""The example in docs/control.md runs, and its limit is true."""

import pytest
from manual import DOCS, run_examples, stated_limit

import gsa

PAGE = DOCS / "control.md"


def test_the_example_solves_every_strategy(cli, capsys):
    run_examples(PAGE, cli, capsys)
    table = gsa.load("results/treatment").strategies
    assert table.strategy.tolist() == ["none", "u", "v", "u+v"]
    assert table.converged.all()


def test_more_strategies_than_the_stated_limit_are_refused():
    limit = stated_limit(PAGE, "strategies")
    controls = [f"u_{i}" for i in range(limit.bit_length())]
    study = {
        "model": {"extends": "seir", "parameters": dict.fromkeys(controls, 0)},
        "time": {"end": 10},
        "control": {"bounds": dict.fromkeys(controls, [0, 1]), "cost": "I", "strategies": "all"},
    }
    with pytest.raises(gsa.GsaError, match=f"the limit of {limit} strategies"):
        gsa.load_study(study)
