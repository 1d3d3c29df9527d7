from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import gsa
from gsa.report.figures import groups, style
from gsa.report.notation import latex_symbol, with_subscript
from gsa.report.view import View

AGES = [f"{age}-{age + 4}" for age in range(0, 75, 5)] + ["75+"]
PATCHES = ["north", "south", "Homa Bay", "$1 a day", *"efghij"]


def study(outputs, **more):
    """At the baseline w is the position of the age, and every output is a formula."""
    parameters = {
        "a": 1,
        "b": 1,
        "w": {"over": "age", "value": list(range(1, 17)), "unit": "kg", "label": r"\omega_h"},
        "M": {"over": ["age", "patch"], "value": np.arange(1, 161).reshape(16, 10).tolist(), "unit": "km"},
        "k": {"over": "sex", "value": [0.5, "1/3"]},
    }
    model = {"dimensions": {"age": AGES, "patch": PATCHES, "sex": ["f", "m"], "site": 60}, "parameters": parameters}
    return {"model": model, "ranges": {"a": "±20%", "b": "±20%"}, "outputs": outputs, **more}


def test_an_indexed_output_gets_a_few_sentences_and_leaves_room_for_the_rest():
    text = str(gsa.run(study({"y[i in age]": "a*i + b", "last": "a + b"}, local={})))
    assert "highest for '75+' (17) and lowest for '0-4' (2), of 16 groups" in text
    elasticity = np.mean([w / (w + 1) for w in range(1, 17)])
    assert f"elasticity is {elasticity:.2g} for a, {1 - elasticity:.2g} for b." in text
    assert "\nlast\n" in text and "y[" not in text.partition("Warning")[0]


def test_the_rows_of_the_figure_are_the_groups_in_their_order():
    view = View(gsa.run(study({"y[i in age, p in patch]": "a*M[i, p]"}, uncertainty={"samples": 400})))
    groups.by_group(figure := Figure(), view, view.indexed[0])
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == AGES
    for p, ax in enumerate(figure.axes):
        baseline = 10 * np.arange(16) + p + 1
        assert ax.get_title() == PATCHES[p].replace("$", r"\$")
        assert ax.lines[0].get_xydata().T.tolist() == [list(baseline), list(range(16))]
        ends = np.array(ax.collections[1].get_segments())[:, :, 0]
        np.testing.assert_allclose(ends, np.outer(baseline, [0.81, 1.19]), rtol=0.005)


def test_the_heatmap_has_each_groups_own_index():
    result = gsa.run(study({"y[i in age]": "a*i + b"}, local={}))
    w = np.arange(1, 17)
    for ax in (gsa.plot.heatmap(result, "y", ax=Figure().subplots()), gsa.plot.heatmap(result, ax=Figure().subplots())):
        np.testing.assert_allclose(ax.collections[0].get_array()[:2], [w / (w + 1), 1 / (w + 1)])
    assert "5{-}9" in gsa.plot.tornado(result, "y[5-9]", ax=Figure().subplots()).get_title()


def test_each_indexed_output_gets_two_figures_and_arrays_are_tabled_briefly(faults):
    outputs = {
        "y[i in age, p in patch]": "a*M[i, p] + b*w[i]",
        "z[s in sex]": "a*t + b*k[s]",
        "x[i in site]": "a*i*t + b",
    }
    more = {"time": {"end": 2, "step": 1}, "prcc": {"samples": 30}, "scenarios": {"low": {}, "high": {"k[m]": 2}}}
    gsa.run(study(outputs, **more) | {"ranges": {"a": "±20%", "b": "±20%", "w": "±5%"}}, "out")
    by_group = {f"{kind}-{name}" for kind in ("groups", "heatmap-prcc") for name in "xyz"}
    assert set(faults) == {*by_group, "scatter-y_0_4_north"}
    assert {name: found for name, found in faults.items() if found} == {}

    ranges, fixed = (Path(f"out/tables/{name}.tex").read_text() for name in ("ranges", "parameters"))
    assert (
        "A factor on all its elements, which are 16 values by age, from 1 to 16 kg" in ranges and "Unit" not in ranges
    )
    assert r"16 $\times$ 10 values by age and patch, from 1 to 160" in fixed
    assert "0.5, 1/3 by sex" in fixed and "= 2 in high" in fixed


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("gamma[adult]", r"\gamma_{\mathrm{adult}}"),
        ("beta_h[0-4]", r"\beta_{h{,}\mathrm{0{-}4}}"),
        ('C[child,"5"]', r"C_{\mathrm{child{,}5}}"),
        ("I[Homa Bay_2]", r"I_{\mathrm{Homa\ Bay\_2}}"),
        ("attack[child]", None),
        (r"I[\input{x}]", None),
        ("I[50%]", None),
    ],
)
def test_the_labels_of_an_element_are_its_subscript_or_else_text(name, latex):
    assert latex_symbol(name) == latex
    assert latex is None or style.is_mathematics(latex)


@pytest.mark.parametrize("label", [r"\beta^2", r"\beta_h^2", r"\beta_{hv}", r"\hat{\beta}_\alpha", r"\frac{a_1}{b_2}"])
def test_any_label_takes_a_subscript(label):
    assert style.is_mathematics(with_subscript(label, "65+"))
