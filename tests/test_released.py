"""What has been released keeps working. The examples are those of the first release's manual: never edit them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats
from support import ROOT, Elements, index

import gsa
from gsa.analyses import ANALYSES

# From docs/architecture.md.
SPEARMAN = """\
from typing import ClassVar

import numpy as np

import gsa
from gsa.methods import METHODS
from gsa.methods.base import Findings, Runs
from gsa.methods.hypercube import OnHypercube
from gsa.methods.ranks import rank


class Spearman(OnHypercube):
    name: ClassVar[str] = "spearman"
    ranks_by: ClassVar[str] = "rho"

    def analyse(self, runs: Runs) -> Findings:
        indices, axes = runs.blank("rho", runs.space.names), np.flatnonzero(runs.varying)
        for sound, columns, values in runs.complete():  # only outputs that vary, and runs that did not fail
            x, y = rank(runs.design.points[sound].T[axes]), rank(values)
            indices.value[np.ix_(axes, columns)] = np.corrcoef(x, y)[: len(axes), len(axes) :]
        return Findings([indices])


METHODS["spearman"] = Spearman
result = gsa.run({"model": "seir", "ranges": {"beta": "±50%", "gamma": "±10%"}, "spearman": {}})
gsa.plot.tornado(result)
del METHODS["spearman"]
"""

# From docs/python.md.
MODELS = """\
import gsa

model = gsa.load_model("kenya")
print(model.states, model.parameters["delta_v"])
print(round(model.r0(delta_v=0), 4))
course = model.simulate(end=100, step=0.5, delta_v=0)  # a frame: time, and each state
"""
RESULTS = """\
result = gsa.run({"model": model, "ranges": {"*": "±20%"}, "prcc": {"samples": 500}})
print(result)
strong = result.indices.query("abs(value) > 0.5")

ax = gsa.plot.tornado(result, output="R0")
ax.figure.savefig("tornado.pdf")

again = gsa.analyze(result.samples, outputs=["R0"], inputs=["alpha_s", "delta_v", "omega"])
gsa.plot.heatmap(again, method="pawn")
"""


@pytest.fixture(autouse=True)
def _close_the_figures():
    yield
    pyplot.close("all")


def test_the_spearman_example_gives_scipys_correlations():
    names = {}
    exec(SPEARMAN, names)
    result = names["result"]
    truth = {name: stats.spearmanr(result.samples[name], result.samples.R0).statistic for name in ("beta", "gamma")}
    assert index(result, "rho", "R0").to_dict() == pytest.approx(truth, rel=1e-12)
    assert [bar.get_width() for bar in pyplot.gca().patches] == pytest.approx(list(truth.values()), rel=1e-12)


def test_the_examples_of_the_python_interface(capsys):
    names = {}
    exec(MODELS, names)
    assert capsys.readouterr().out.endswith("\n1.2721\n")
    course = names["course"]
    assert course.columns.tolist() == ["time", *names["model"].states]
    np.testing.assert_allclose(course.time, np.arange(201) / 2)

    exec(RESULTS, names)
    assert "PRCC" in capsys.readouterr().out and len(names["result"].samples) == 500
    assert {"alpha_s", "delta_v", "omega"} <= set(names["strong"].parameter)
    assert Path("tornado.pdf").read_bytes().startswith(b"%PDF")
    assert set(names["again"].indices.method) == {"prcc", "pawn"}


def test_a_result_of_format_1_opens_whole_and_is_drawn_again(cli):
    shutil.copytree(ROOT / "tests/stored/format-1", "old")
    result = gsa.load("old")
    for name in ("indices", "uncertainty", "samples", "comparison", "ranking"):
        assert getattr(result, name).shape == pd.read_csv(f"old/{name}.csv").shape
    elasticity = index(result, "elasticity", "R0", scenario="usual")
    assert (elasticity.beta, elasticity.gamma) == pytest.approx((1, -1), abs=1e-3)
    assert cli("report", "old")[0] == 0
    assert len(Elements(Path("old/report.html")).addresses) == 1 + len(list(Path("old").glob("figures/*.png"))) > 10


@pytest.mark.parametrize(("name", "analyses"), [("methods", set()), ("fitted", {"fit", "bifurcation", "decision"})])
def test_a_result_of_version_0_3_opens_whole_and_is_drawn_again(cli, name, analyses):
    if not analyses <= ANALYSES.keys():
        pytest.skip("an analysis has been removed")
    shutil.copytree(ROOT / "tests/stored/0.3" / name, "old")
    result = gsa.load("old")
    for file in Path("old").glob("*.csv"):
        assert getattr(result, file.stem).shape == pd.read_csv(file).shape
    if analyses:
        gamma = result.fit.best[1]
        assert result.bifurcations.value.tolist() == pytest.approx([gamma + 0.02, (gamma + 0.02) / 0.7])
    assert cli("report", "old")[0] == 0
    drawn = {path.stem.split("-")[0] for path in Path("old/figures").iterdir()}
    assert drawn >= {"tornado", "scatter", *analyses}
