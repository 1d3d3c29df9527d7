"""Figures that could mislead."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from support import algebraic, sir

import gsa
from gsa.pipeline.result import report_of


@pytest.fixture(autouse=True)
def _close_the_figures():
    yield
    pyplot.close("all")


def entries(result):
    return {entry.name: entry for section in report_of(result).sections for entry in section.figures}


def drawn(result, *name):
    entries(result)[name].draw(figure := Figure())
    return figure.axes[0]


def test_a_fan_shows_real_runs_whose_peaks_the_median_misses():
    study = algebraic({"y": "exp(-(t - a)^2)"}, {"a": [5, 45]}, time={"end": 50, "step": 0.25})
    result = gsa.run(study | {"uncertainty": {"samples": 100}})
    runs = result.trajectories.merge(result.samples)
    assert list(runs.run.unique()) == list(range(1, 31))
    np.testing.assert_allclose(runs.value, np.exp(-((runs.time - runs.a) ** 2)), atol=1e-12)

    ax = gsa.plot.bands(result)
    assert ax.lines[0].get_ydata().max() < 0.01 and np.nanmax(ax.lines[-1].get_ydata()) > 0.98
    assert "pointwise 95%" in [text.get_text() for text in ax.get_legend().texts]
    assert "pointwise" in entries(result)["fan", "y"].caption

    del result.tables["trajectories"]
    assert len(gsa.plot.bands(result).lines) == len(ax.lines) - 1


@pytest.mark.parametrize("beta", [[0, 0.37], [0, 30], [0.11, 0.12], {"dist": "loguniform", "min": 1e-4, "max": 9}])
def test_a_histogram_of_r0_holds_every_run_on_its_side_of_1_and_has_no_bar_below_0(beta):
    result = gsa.run({"model": sir(), "ranges": {"beta": beta}, "uncertainty": {"samples": 200}})
    ax = drawn(result, "distribution", "R0")
    bars = [patch.get_data() for patch in ax.patches]
    assert min(bar.edges[0] for bar in bars) >= 0 and sum(bar.values.sum() for bar in bars) == 200
    assert sum(bar.values.sum() for bar in bars if bar.edges[0] >= 1) == (result.samples.R0 > 1).sum()
    assert (ax.get_xscale() == "log") == isinstance(beta, dict)


@pytest.mark.parametrize(
    ("log", "logarithmic"), [(None, {"wide", "growth"}), ([], set()), (["narrow", "wave"], {"narrow", "wave"})]
)
def test_outputs_that_span_orders_of_magnitude_get_a_log_axis_unless_others_are_listed(log, logarithmic):
    outputs = {"wide": "10^(5*a)", "narrow": "1 + a", "growth": "exp((1 + a)*t)", "wave": "a*exp(-(t - 5)^2)"}
    study = algebraic(outputs, {"a": [0, 1]}, time={"end": 12, "step": 1}, prcc={"samples": 50})
    result = gsa.run(study | {"figures": {} if log is None else {"log": log}})
    axes = {name: gsa.plot.scatter(result, name) for name in ("wide", "narrow")}
    axes |= {name: gsa.plot.bands(result, name) for name in ("growth", "wave")}
    assert {name for name, ax in axes.items() if ax.get_yscale() == "log"} == logarithmic
    assert sum(1 <= tick <= 2 for tick in axes["narrow"].get_yticks()) > 1


def test_a_tornado_of_zeros_says_so():
    ax = gsa.plot.tornado(gsa.run(algebraic({"y": "1 + (a - 1)^2"}, {"a": [0, 2]}, set={"a": 1}, local={})))
    assert [text.get_text() for text in ax.texts] == ["Every index is 0"]


def test_bars_of_several_scenarios_are_called_st_and_captions_give_the_sample():
    study = algebraic({"y": "a + b*c"}, {name: [0, 1] for name in "abc"}, scenarios={"x": {}, "z": {"c": 2}})
    result = gsa.run(study | {"sobol": {"samples": 64}, "prcc": {"samples": 70}})
    assert "(ST)" in drawn(result, "tornado", "sobol", "y").get_xlabel()
    for name, entry in entries(result).items():
        assert ("64 base samples" if "sobol" in name else "70 runs") in entry.caption


def test_a_plot_on_the_callers_axes_has_the_callers_font_and_the_top_parameters():
    study = algebraic({"y": "a + 3*b + 2*c"}, {name: [1, 2] for name in "abc"}, prcc={"samples": 50})
    result = gsa.run(study | {"local": {}, "figures": {"font_size": 20, "labels": {"b": "Biting"}}})
    with pyplot.rc_context({"font.size": 6, "font.family": "DejaVu Serif"}):
        for plot in (gsa.plot.tornado, gsa.plot.heatmap):
            ax = plot(result, method="local", top=2, ax=pyplot.subplots()[1])
            assert [label.get_text() for label in ax.get_yticklabels()] == ["Biting", "$c$"]
            texts = [*ax.get_yticklabels(), *ax.get_xticklabels(), ax.xaxis.label]
            assert {(text.get_fontsize(), *text.get_fontfamily()) for text in texts} == {(6, "DejaVu Serif")}
    with pytest.raises(gsa.GsaError, match="whole number"):
        gsa.plot.tornado(result, top=0)
