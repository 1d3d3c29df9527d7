"""The examples in the docs run and give the right numbers, and the docs' links and limits are true."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from manual import DOCS, blocks, run_examples
from scipy.stats import spearmanr
from support import ROOT, index

import gsa
from gsa import limits
from gsa.analyses import ANALYSES

PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
ARCHITECTURE, TUTORIAL = DOCS / "architecture.md", DOCS / "tutorial.md"


def has_examples(page):
    return not {"sh", "python"}.isdisjoint(language for language, _ in blocks(page))


def is_tested_apart(page):
    """An analysis tests its own page, so that it can be removed. Two other pages have tests of their own below."""
    says_so = re.search("<!--.* tested in tests/analyses/", page.read_text(encoding="utf-8"))
    return bool(says_so) or page in (ARCHITECTURE, TUTORIAL)


@pytest.mark.parametrize("page", [p for p in PAGES if has_examples(p) and not is_tested_apart(p)], ids=lambda p: p.name)
def test_examples_run(page, cli, capsys):
    run_examples(page, cli, capsys)


def test_the_tutorial_finds_what_it_says(cli, capsys):
    run_examples(TUTORIAL, cli, capsys)
    result = gsa.load("results/drivers")
    assert index(result, "elasticity", "R0").abs().idxmax() == "a"
    assert index(result, "ST", "R0").idxmax() == "m"
    assert "range width" in result.comparison.query("output == 'R0' and parameter == 'm'").note.item()


def seir_r0(gamma, beta=0.4):
    sigma, mu = 0.2, 1 / (70 * 365)
    return beta * sigma / ((sigma + mu) * (gamma + mu))


def test_the_added_method_and_analysis(cli, capsys, monkeypatch):
    names = run_examples(ARCHITECTURE, cli, capsys)

    samples = names["result"].samples
    expected = {name: spearmanr(samples[name], samples.R0).statistic for name in ("beta", "gamma")}
    assert index(names["result"], "rho", "R0").to_dict() == pytest.approx(expected, abs=1e-12)

    monkeypatch.setitem(ANALYSES, "scan", names["Scan"])
    assert gsa.load("results/scan").scan.value.tolist() == pytest.approx(seir_r0(np.array([0.1, 0.2, 0.5])), rel=1e-12)
    page = Path("results/scan/report.html").read_text(encoding="utf-8")
    assert "R0 lies between 0.8 and 4." in page
    assert "The output at each level." in page
    assert "The output at each level." in Path("results/scan/tables/scan.tex").read_text(encoding="utf-8")


@pytest.fixture
def scan(monkeypatch):
    """Makes a study with the [scan] of docs/architecture.md."""
    (example,) = (text for _, text in blocks(ARCHITECTURE) if "class Scan" in text)
    names = {}
    exec(example.partition('ANALYSES["scan"] =')[0], names)
    monkeypatch.setitem(ANALYSES, "scan", names["Scan"])
    return lambda **keys: {"model": "seir", "scan": {"parameter": "gamma", "values": [0.1], "output": "R0"} | keys}


def test_the_added_analysis_has_scenarios_and_shares_its_chunks(scan):
    gamma = np.linspace(0.05, 1, 1500)  # enough for several chunks
    study = scan(values=gamma) | {
        "scenarios": {"usual": {}, "halved": {"beta": "beta/2"}},
        "time": {"end": 1},
        "outputs": {"curve": "I", "R0": "R0"},
    }
    first, again = (gsa.run(study, "out", figures=False) for _ in range(2))
    np.testing.assert_allclose(first.scan.value, [*seir_r0(gamma), *seir_r0(gamma, beta=0.2)], rtol=1e-12)
    assert again.manifest["runs"]["computed"] == 0
    assert again.scan.equals(first.scan)


def test_the_added_analysis_warns_of_failed_runs(scan):
    result = gsa.run(scan(values=[0.1, -1.0]))
    assert result.scan.value.isna().tolist() == [False, True]
    assert "1 run(s) of the scan have no value." in result.warnings


@pytest.mark.parametrize(("key", "value"), [("parameter", "gama"), ("output", "I"), ("values", []), ("steps", 3)])
def test_the_added_analysis_refuses_a_bad_table(scan, key, value):
    with pytest.raises(gsa.GsaError, match=f"scan.{key}: "):
        gsa.load_study(scan(**{key: value}))


def test_the_packages_are_listed_in_the_order_of_their_imports():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    packages = [layer for layer in contracts[0]["layers"] if (ROOT / "gsa" / layer).is_dir()]
    overview = ARCHITECTURE.read_text(encoding="utf-8").partition("\n## ")[0]
    assert re.findall(r"^\| `(\w+)` \|", overview, re.M) == packages


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_limits_are_those_of_the_code():
    stated = re.findall(r"\| ([0-9,]+) \|", (DOCS / "limits.md").read_text(encoding="utf-8"))
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert set(linked) == {page.name for page in DOCS.glob("*.md")}
