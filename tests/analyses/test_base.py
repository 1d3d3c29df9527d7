"""The core serves an analysis that it has never heard of."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pytest
from support import Elements, algebraic, sir, study_refusal

import gsa
from gsa.analyses import ANALYSES
from gsa.analyses.base import Analysis
from gsa.report.sections import Contribution, Section, table_of
from gsa.results.tables import Layout

STUDY = algebraic("2*a", {"a": [0, 1]}, 3, uncertainty={"samples": 10})


class Idle(Analysis):
    """It has only what the protocol demands."""

    key = "idle"

    @classmethod
    def read(cls, document, entries, model, time):
        return cls()


@dataclass(frozen=True)
class Multiple(Analysis):
    """A multiple of the baseline of the first output."""

    key = "multiple"
    layouts = {"multiples": Layout("output value")}
    attachments = ("remarks",)

    factor: float

    @classmethod
    def read(cls, document, entries, model, time):
        if "factor" not in entries:
            document.report((cls.key,), "there is no factor", "Give one.")
            return None
        return cls(entries["factor"])

    def prepare(self, study, store, progress):
        return replace(study, title="Prepared")

    def add_results(self, plan, result):
        first = result.uncertainty.iloc[0]
        result.tables["multiples"] = pd.DataFrame({"output": [first.output], "value": [self.factor * first.baseline]})
        result.attachments["remarks"] = {"y": "even"}
        return ["It is only a multiple."]

    @classmethod
    def write_attachments(cls, result, folder):
        (folder / "remark.txt").write_text(result.attachments["remarks"]["y"])

    @classmethod
    def read_attachments(cls, result, folder):
        result.attachments["remarks"] = {"y": (folder / "remark.txt").read_text()}

    @classmethod
    def report(cls, view):
        value = f"{view.result.tables['multiples'].value[0]:g}"
        tables = table_of(("multiples",), "The multiples.", [{"Value": value}])
        section = Section("Multiple", [f"The multiple is {value}."], tables=tables)
        return Contribution([section], methods=["The baseline was multiplied."])


@pytest.fixture(autouse=True)
def _listed(monkeypatch):
    for analysis in (Idle, Multiple):
        monkeypatch.setitem(ANALYSES, analysis.key, analysis)


def test_every_step_but_reading_does_nothing_by_default():
    plain = gsa.run(STUDY)
    gsa.run(STUDY | {"idle": {}}, "out", figures=False)
    stored = gsa.load("out")
    assert stored.tables.keys() == plain.tables.keys() and repr(stored) == repr(plain)
    pd.testing.assert_frame_equal(stored.samples, plain.samples)


def test_its_results_are_stored_and_reported_without_the_study(cli):
    gsa.run(STUDY | {"multiple": {"factor": 7}}, "out", figures=False)
    result = gsa.load("out")
    assert result.multiples.to_dict("list") == {"output": ["y"], "value": [42]} and result.remarks == {"y": "even"}
    assert result.manifest["title"] == "Prepared" and "It is only a multiple." in result.warnings
    assert "The multiple is 42." in repr(result)

    assert cli("report", "out")[0] == 0
    page = Elements(Path("out/report.html")).text
    assert "The multiple is 42." in page and "The baseline was multiplied." in page
    assert "42" in Path("out/tables/multiples.tex").read_text()


def test_its_tables_are_empty_in_a_study_that_does_not_have_it():
    result = gsa.run({"model": sir()})
    assert result.multiples.empty and list(result.multiples) == ["output", "value"] and result.remarks == {}
    assert not hasattr(result, "fractions")


def test_its_faults_are_reported_with_those_of_the_core():
    message = study_refusal({"multiple": {}, "set": {"bta": 1}})
    assert "there is no factor" in message and "Did you mean 'beta'" in message
    assert "Did you mean 'multiple'" in study_refusal({"multipel": {}})
