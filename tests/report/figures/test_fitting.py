import re
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image
from support import Elements, algebraic, write

import gsa
from gsa.report.figures import style
from gsa.report.figures.drawing import Drawing
from gsa.study.figures import Figures

LABEL = "Cost in $ of <b> & $x_1$"


def small(**figures):
    return algebraic({"y": "a + 2*b"}, {"a": [0, 1], "b": [0, 1]}, local={}, figures=figures)


def test_every_format_has_the_width_asked_and_labels_stay_text():
    formats = ["pdf", "png", "svg", "tiff"]
    gsa.run(small(width=85, dpi=300, formats=formats, font="dejavu sans", labels={"a": LABEL}, titles=False), "out")
    stem = Path("out/figures/tornado-local-y")
    for suffix in (".png", ".tiff"):
        with Image.open(stem.with_suffix(suffix)) as image:
            assert image.width == 1004 and image.info["dpi"][0] == pytest.approx(300, abs=0.01)

    pdf = stem.with_suffix(".pdf").read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(85 / 25.4 * 72)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"STIX" not in pdf

    svg = ElementTree.parse(stem.with_suffix(".svg")).getroot()
    assert float(svg.get("width").removesuffix("pt")) == pytest.approx(85 / 25.4 * 72)
    words = " ".join("".join(text.itertext()) for text in svg.iterfind(".//{*}text"))
    assert LABEL in words and "Sensitivity" not in words


def test_stored_results_are_drawn_with_another_table_and_the_page_needs_no_png(cli):
    gsa.run(small(), "out", figures=False)
    assert cli("report", "out", "--figures", write("f.toml", 'figures.formats = ["svg"]'))[0] == 0
    files = list(Path("out/figures").iterdir())
    assert {file.suffix for file in files} == {".svg"}
    pictures = [each for each in Elements(Path("out/report.html")).addresses if "image/png;base64,iVBOR" in each]
    assert len(pictures) == len(files) > 0


def test_long_labels_and_many_scenarios_fit_a_column(faults):
    long = "Rate at which the immunity of treated children wanes (per year)"
    study = algebraic({"y": "a + c*b", "course": "a*t + c*b"}, {"a": [0, 1], "b": [0, 1], "c": [1, 2]})
    study |= {"time": {"end": 2, "step": 1}, "prcc": {"samples": 30}}
    study["scenarios"] = {f"a_long_name_of_scenario_{i}": {"c": i} for i in range(1, 13)}
    labels = {"a": long, "y": long, "course": long, "a_long_name_of_scenario_1": long}
    gsa.run(study | {"figures": {"width": 85, "labels": labels}}, "out")
    assert {"fan-course", "heatmap-prcc-y-scenarios", "scatter-y"} <= set(faults)
    assert {name: found for name, found in faults.items() if found} == {}


def own_analysis(figure, columns):
    for ax in style.panels(figure, 6):
        ax.plot([0, 1e5], [0, 1], label="the only line")
        ax.set_title("A title that is much too long for one small panel")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    columns.append(ax.get_gridspec().ncols)


def test_the_figure_of_a_users_analysis_is_fitted_too(faults):
    columns = []
    with Drawing(1) as drawing:
        for width in (85, 180):
            drawing.save([(partial(own_analysis, columns=columns), Path(f"{width}.png"))], Figures(width=width))
    assert faults == {"85": [], "180": []} and columns == [2, 3]


def test_long_numbers_do_not_touch_below_a_scatter_plot_of_the_default_width(faults):
    ranges = {"a": [0.016, 0.024], "b": [0.0016, 0.0024], "c": [16000, 24000]}
    gsa.run(algebraic({"y": "a*b*c"}, ranges, prcc={"samples": 100}), "out")
    assert faults["scatter-y"] == []
