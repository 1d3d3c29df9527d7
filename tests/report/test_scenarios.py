"""A report with scenarios opens with a table of them."""

import re
from pathlib import Path

from support import algebraic, sir

import gsa


def test_the_terminal_and_the_page_open_with_every_scenario():
    study = {"model": sir(beta=0.3, gamma=0.1), "ranges": {"beta": [0.2, 0.4]}, "outputs": {"R0": "R0"}, "prcc": {}}
    result = gsa.run(study | {"scenarios": {"treated": {"gamma": 0.5}, "some": {"gamma": 0.25}, "none": {}}}, "out")
    heading, *rows = (re.split(r"\s{2,}", line.strip()) for line in repr(result).splitlines()[3:7])
    assert heading == ["Scenario", "R0", "P(R0 > 1)"]
    assert [(row[0], row[2]) for row in rows] == [("treated", "0.000"), ("some", "0.750"), ("none", "1.000")]
    assert rows[2][1] == "3 (2.05 to 3.95)"

    page = Path("out/report.html").read_text(encoding="utf-8")
    assert re.search("<h2.*?>(.*?)<", page)[1] == "Scenarios"
    assert "from 0.000 in &#39;treated&#39; to 1.000 in &#39;none&#39;" in page
    assert all(f'id="{target}"' in page for target in re.findall('href="#(.*?)"', page)) and "<nav>" in page


def test_with_no_ranges_it_has_the_baselines_and_a_series_at_its_end():
    study = algebraic({"Scenario": "a", "y": "a*t"}, {}, time={"end": 2}, scenarios={"one": {}, "two": {"a": 2}})
    study["model"]["parameters"]["a"] = 1
    lines = [line.split() for line in repr(gsa.run(study)).splitlines()[3:6]]
    assert lines == [["Scenario", "Scenario", "y", "at", "the", "end"], ["one", "1", "2"], ["two", "2", "4"]]
