"""The tutorial in docs/fitting.md, and the bundled study that it runs."""

import runpy
from pathlib import Path

from manual import DOCS, run_examples
from support import ROOT

import gsa


def test_the_tutorial_recovers_what_was_simulated(cli, capsys):
    truth = runpy.run_path(ROOT / "studies/outbreak_simulate.py")
    simulated = capsys.readouterr().out
    run_examples(DOCS / "fitting.md", cli, capsys)
    assert Path("studies/outbreak_simulated.csv").read_text(encoding="utf-8") == simulated

    result = gsa.load("results/outbreak_fit")
    for row in result.fit.itertuples():
        assert abs(row.mean - truth[row.parameter.upper().replace("K", "DISPERSION")]) < 3 * row.sd
    assert not result.warnings
