import numpy as np
import pytest
from matplotlib import pyplot
from support import algebraic, index

import gsa


def test_plots_show_the_indices_largest_first_on_the_given_axes():
    result = gsa.run(algebraic("a - 4*b + 2*c", {name: [0, 1] for name in "abc"}, prcc={}))
    _, (left, right) = pyplot.subplots(1, 2)
    assert gsa.plot.tornado(result, output="y", ax=left) is left and gsa.plot.heatmap(result, ax=right) is right
    expected = index(result, "prcc")[["b", "c", "a"]]
    assert [label.get_text() for label in left.get_yticklabels()] == ["$b$", "$c$", "$a$"] and left.yaxis_inverted()
    np.testing.assert_allclose([bar.get_width() for bar in left.patches], expected)
    np.testing.assert_allclose(right.collections[0].get_array().ravel(), expected)
    with pytest.raises(gsa.GsaError, match="Did you mean 'y'"):
        gsa.plot.tornado(result, output="Y")
    pyplot.close("all")


def test_figures_mark_ties_and_what_cannot_be_trusted():
    outputs = {"even": "a + b", "heavy": "exp(40*a*b)", "course": "exp(40*a*b*t)"}
    result = gsa.run(algebraic(outputs, {name: [0, 1] for name in "ab"}, time={"end": 1}, sobol={}))
    for output, word in {"even": "tied", "heavy": "cannot be trusted"}.items():
        ax = gsa.plot.tornado(result, output)
        assert {text.get_text() for text in ax.get_legend().texts} & {"tied", "cannot be trusted"} == {word}
        assert bool(ax.patches[0].get_hatch()) == (output == "heavy")
    assert [text.get_text().endswith("?") for text in gsa.plot.heatmap(result).texts] == [False, True, True] * 2
    (hatched,) = gsa.plot.heatmap(result, "course").patches
    assert hatched.get_x() > 0.05 and hatched.get_x() + hatched.get_width() == pytest.approx(1)
    pyplot.close("all")


def test_a_stored_scatter_shows_the_runs_and_its_residuals_correlate_as_prcc(tmp_path):
    study = algebraic("a - 4*run + 2*c*a", {name: [0, 1] for name in ("a", "run", "c")}, prcc={"samples": 200})
    gsa.run(study, tmp_path, figures=False)
    result = gsa.load(tmp_path)
    _, (left, right) = pyplot.subplots(1, 2)
    assert gsa.plot.scatter(result, "y", "run", ax=left) is left
    np.testing.assert_array_equal(left.lines[0].get_xydata(), result.samples[["run_", "y"]])
    gsa.plot.scatter(result, "y", "c", residuals=True, ax=right)
    assert np.corrcoef(right.lines[0].get_data())[0, 1] == pytest.approx(index(result, "prcc")["c"])
    with pytest.raises(gsa.GsaError, match="Did you mean 'a'"):
        gsa.plot.scatter(result, "y", "A")
    with pytest.raises(gsa.GsaError, match="is a series"):
        gsa.plot.bands(result, "y")
    pyplot.close("all")


def test_bands_hold_the_quantiles_of_a_series():
    result = gsa.run(algebraic({"y": "a*t"}, {"a": [0, 1]}, time={"end": 2}, uncertainty={}))
    ax = gsa.plot.bands(result, "y")
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(1, abs=0.005)
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in ax.collections]
    assert tops == pytest.approx([1.5, 1.95], abs=0.005)
    with pytest.raises(gsa.GsaError, match="needs a scalar"):
        gsa.plot.scatter(result, "y", "a")
    pyplot.close("all")
