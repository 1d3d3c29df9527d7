"""The list of analyses."""

import pytest
from support import imported_by, write

from gsa.analyses import ANALYSES
from gsa.analyses.base import Analysis


@pytest.mark.parametrize("key", ANALYSES)
def test_each_line_leads_to_the_analysis_of_its_key(key):
    assert issubclass(ANALYSES[key], Analysis) and ANALYSES[key].key == key


def test_only_those_that_are_asked_for_are_loaded_and_in_the_order_of_the_list(monkeypatch):
    class Second(Analysis):
        pass

    monkeypatch.setitem(ANALYSES, "first", "gsa.analyses.base:Analysis")
    monkeypatch.setitem(ANALYSES, "broken", "gsa.analyses.absent:Absent")
    monkeypatch.setitem(ANALYSES, "second", Second)
    assert ANALYSES.among(["second", "ranges", "first"]) == [Analysis, Second]


@pytest.mark.parametrize("options", [["--no-figures"], []], ids=["without figures", "with figures"])
def test_a_study_with_no_analysis_imports_none_and_matplotlib_only_to_draw(options):
    study = write("s.toml", 'model = "seir"\nranges.beta = "±10%"\nprcc.samples = 20\noutputs.R0 = "R0"')
    modules = imported_by("run", study, *options)
    assert {name for name in modules if name.startswith("gsa.analyses.")} == {"gsa.analyses.base"}
    assert ("matplotlib" in modules) == (not options)
