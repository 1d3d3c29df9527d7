"""report.html in a real browser, and users' text in it."""

import json
import os
import re
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest
from support import Elements, need, posix_only, sir

import gsa

HOSTILE = "=<script>document.title='run'</script> $5 & 10% a_b \"q\" {x} \\input{f} #1"
# Added to a copy of the page, to report what the browser made of it.
PROBE = """<script>addEventListener("load", () => { document.body.textContent = "PROBE" + encodeURIComponent(
JSON.stringify({title: document.title, heading: document.querySelector("h1").textContent,
  widths: [...document.images].map(image => image.naturalWidth && image.getBoundingClientRect().width),
  equations: [...document.querySelectorAll("math")].map(math => math.getBoundingClientRect().width),
  overflow: document.documentElement.scrollWidth - innerWidth})) })</script>"""


def in_chromium(page, width):
    """What the probe found, and the addresses that the page asked for."""
    Path("alone").mkdir(exist_ok=True)
    copy = Path("alone/page.html").resolve()
    copy.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    options = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--dump-dom"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--log-net-log=net.json"]
    options += [f"--user-data-dir={copy.parent}/profile", f"--window-size={width},900"]
    options += ["--no-sandbox"] * (os.geteuid() == 0)
    shown = subprocess.run([need("chromium"), *options, copy.as_uri()], capture_output=True, text=True, timeout=120)
    found = json.loads(unquote(re.search(r"PROBE(%7B[^<]*)", shown.stdout)[1]))
    # The browser's own requests are made for no site; the page's are made for "file://" or for an opaque origin.
    events = [event.get("params", {}) for event in json.loads(Path("net.json").read_text())["events"]]
    return found, [e["url"] for e in events if "url" in e and e.get("network_isolation_key", "").startswith("file")]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A study with awkward text wherever a user can put text."""
    out, model = tmp_path_factory.mktemp("hostile"), sir()
    model["parameters"]["beta"] = {"value": 0.3, "label": HOSTILE, "unit": HOSTILE, "description": HOSTILE}
    study = {"title": HOSTILE, "model": model | {"source": HOSTILE, "time_unit": HOSTILE}, "time": {"end": 90}}
    study |= {"ranges": {"beta": "±20%", "gamma": "±10%"}, "scenarios": {HOSTILE: {}, "../up": {"N": 500}}}
    gsa.run(study | {"outputs": {HOSTILE: "R0", "$x^$": "I"}, "prcc": {"samples": 100}}, out)
    return out


@posix_only
@pytest.mark.parametrize("width", [500, 1400])
def test_a_browser_draws_every_figure_and_asks_for_nothing(hostile, width):
    found, requests = in_chromium(hostile / "report.html", width)
    assert len(found["widths"]) == len(list(hostile.glob("figures/*.png"))) >= 6
    assert min(found["widths"]) > 200 and min(found["equations"]) > 0 and found["overflow"] <= 0
    assert (found["title"], found["heading"], requests) == (HOSTILE, HOSTILE, [])


@posix_only
def test_the_browser_would_show_a_request():
    Path("bad.html").write_text('<h1>x</h1><img src="http://picture.invalid/a.png">')
    found, requests = in_chromium(Path("bad.html"), 800)
    assert found["widths"] == [0] and "http://picture.invalid/a.png" in requests


def test_text_stays_text_in_the_page_latex_and_spreadsheets(hostile):
    page = Elements(hostile / "report.html")
    assert "script" not in page.tags and all(address.startswith("data:") for address in page.addresses)
    assert page.text.count(HOSTILE) > 5
    latex = (hostile / "tables/ranges.tex").read_text()
    assert r"\$5 \& 10\% a\_b ''q'' \{x\} \textbackslash{}input\{f\} \#1" in latex
    assert not any(r"\input" in file.read_text() for file in hostile.glob("tables/*.tex"))
    for file in hostile.glob("*.csv"):
        cells = pd.read_csv(file, header=None, dtype=str).stack()
        assert not cells.str.startswith("=").any()
    assert HOSTILE in set(gsa.load(hostile).indices.scenario) & set(gsa.load(hostile).samples)
    assert "<script>" not in gsa.load(hostile)._repr_html_()


def test_a_derivative_of_a_word_has_no_dot():
    model = {"parameters": {"k": 1}, "initial": {"exposed": 1}, "equations": {"exposed": "-k"}}
    gsa.run({"model": model, "time": {"end": 0.5}, "outputs": {"left": "final(exposed)"}}, out="out")
    (derivative,) = re.findall("<mfrac>.*?</mfrac>", Path("out/report.html").read_text(encoding="utf-8"))
    assert "exposed" in derivative
    assert "·" not in derivative
