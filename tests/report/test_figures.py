from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from support import algebraic, index, ode, sir

import gsa


@pytest.fixture
def faults(monkeypatch):
    """The labels that overlap or leave the page, in each figure that is saved."""
    found, save = {}, Figure.savefig

    def checked(figure, path, **options):
        save(figure, path, **options)
        if path.suffix == ".png":
            found[path.stem] = list(misplaced(figure))

    monkeypatch.setattr(Figure, "savefig", checked)
    return found


def misplaced(figure):
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    for ax in figure.axes:
        texts += [ax.title, ax.xaxis.label, ax.yaxis.label, *(ax.get_legend().texts if ax.get_legend() else ())]
        ticks = [tick for axis in (ax.xaxis, ax.yaxis) for tick in axis._update_ticks()]
        texts += [*ax.texts, *(tick.label1 for tick in ticks if tick.label1.get_rotation() == 0)]
    boxes = [(t.get_text(), t.get_window_extent().padded(-2)) for t in texts if t.get_visible() and t.get_text()]
    yield from (text for text, box in boxes if not all(figure.bbox.contains(*corner) for corner in box.corners()))
    yield from ((a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other))


@pytest.mark.parametrize("count", [3, 40])
def test_no_label_overlaps_another_or_leaves_the_page(count, faults):
    names = [f"{('beta', 'waning_immunity_rate', 'k')[i % 3]}_{i}" for i in range(count)]
    total = " + ".join(f"{(-1) ** i / (i + 1)}*{name}^2" for i, name in enumerate(names))
    study = algebraic({"y": total, "course": f"({total})*exp(-t)"}, {name: [0, 2] for name in names})
    study |= {"time": {"end": 2, "step": 0.5}, "local": {}, "prcc": {"samples": 300}}
    gsa.run(study | {"sobol": {"samples": 64, "second_order": True}}, "out")
    assert {"tornado-prcc-y", "heatmap-sobol", "interactions-y", "comparison-y", "fan-course"} <= set(faults)
    assert {name: found for name, found in faults.items() if found} == {}


def test_many_scenarios_get_few_figures_with_room_for_their_names(faults):
    controls = dict.fromkeys(("spraying", "treatment", "screening", "nets"), 0.1)
    model = sir(**controls)
    model["definitions"]["beta"] = f"0.3 - 0.1*({'+'.join(controls)})"
    del model["parameters"]["beta"]
    gsa.run({"model": model, "combinations": controls, "ranges": {"*": "±10%"}, "prcc": {"samples": 50}}, "out")
    assert 3 < len(faults) < 8 and {name: found for name, found in faults.items() if found} == {}


def test_controls_on_different_scales_have_panels_of_their_own(monkeypatch):
    panels = {}
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: panels.update({path.stem: figure.axes}) or path.touch()
    )
    control = {"bounds": {"u": [0, 1], "v": [0, 1], "w": [0, 5000]}, "cost": "x^2 + u^2 + 2*v^2 + (w/5000)^2"}
    model = ode(dict.fromkeys("uvw", 0), x=(1, "-u - v - w/5000"))
    gsa.run({"model": model, "time": {"end": 1}, "control": control}, "out")
    (axes,) = (axes for name, axes in panels.items() if name.startswith("control"))
    assert [(ax.get_title(), len(ax.lines)) for ax in axes] == [("Controls", 2), ("$w$", 1), ("$x$", 2)]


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


def test_studies_with_different_parameters_are_compared(cli, faults):
    for name, ranges in {"narrow": {"beta": "±5%", "gamma": "±9%"}, "wide": {"*": "±50%"}}.items():
        gsa.run({"model": sir(), "ranges": ranges, "prcc": {"samples": 50}}, name, figures=False)
    assert cli("compare", "narrow", "wide", "--out", "both")[0] == 0
    assert faults == {"tornado-prcc-R0": [], "heatmap-prcc-R0": []} and Path("both/report.html").exists()
    assert pd.read_csv("both/indices.csv").study.value_counts().to_dict() == {"narrow": 2, "wide": 4}
    assert cli("compare", "narrow", "wide", "--out", "wide")[0] == 2


def test_a_label_in_double_quotes_keeps_its_letter():
    model = sir(beta={"value": 0.3, "label": "\beta_1"})
    ax = gsa.plot.tornado(gsa.run({"model": model, "ranges": {"beta": "±9%"}, "prcc": {"samples": 9}}))
    assert ax.get_yticklabels()[0].get_text() == r"$\beta_1$"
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
