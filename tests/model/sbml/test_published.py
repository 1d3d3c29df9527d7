"""A sample of the SBML Test Suite and of BioModels. `python -m benchmarks.sbml` runs them all."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from sbml_files import parameter, rule, sbml, sir
from support import ROOT, write

import gsa


@pytest.fixture
def conformance(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks import sbml

    return sbml


def unpacked(name):
    archive = ROOT.parent / "shared/data/sbml" / name
    if not archive.exists():
        pytest.skip(f"{name} is absent")
    with zipfile.ZipFile(archive) as files:
        files.extractall("cases")
    return Path("cases")


def test_a_sample_of_the_test_suite(conformance):
    files = list(conformance.cases("suite", unpacked("test-suite.zip")).values())[::13]
    verdicts = {file.name: conformance.suite_case(file) for file in files}
    assert {name: v for name, v in verdicts.items() if v[0] not in (conformance.RIGHT, conformance.LISTED)} == {}
    assert sum(verdict == conformance.RIGHT for verdict, _ in verdicts.values()) > 0.75 * len(files)


def test_a_sample_of_biomodels(conformance):
    files = conformance.cases("biomodels", unpacked("biomodels.zip"))
    for number in (5, 101, 249, 957, 963):
        assert conformance.biomodel(files[number]) == (conformance.RIGHT, ""), number

    r0 = {"infected": ["Infected"], "new_infections": {"Infected": "Susceptible_to_Infected"}}
    model = gsa.load_model({"extends": str(files[957]), "r0": r0})
    assert model.r0() == pytest.approx(2.09e-7 * 5999815 / (0.909 + 0.1))


def test_a_model_of_our_own_agrees_with_libroadrunner(conformance):
    assert conformance.biomodel(Path(sir(size=2))) == (conformance.RIGHT, "")


@pytest.mark.parametrize(("last", "verdict"), [(np.exp(-2), "right"), (1.01 * np.exp(-2), "wrong")])
def test_the_judge_tells_right_from_wrong(conformance, last, verdict):
    file = sbml(parameter("x", 1), rule("x", "-x", "rate"), name="1-sbml-l3v2.xml")
    settings = "start: 0\nduration: 2\nsteps: 1\nvariables: x\nabsolute: 0\nrelative: 1e-4\namount:\nconcentration:\n"
    write("1-settings.txt", settings)
    write("1-results.csv", f"time,x\n0,1\n2,{last}\n")
    assert conformance.suite_case(Path(file))[0] == verdict
