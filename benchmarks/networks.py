"""Stiff reaction networks, against libroadrunner's CVODE. Both programs read the same SBML file.

The truth is libroadrunner's at a relative tolerance of 1e-11. Otherwise errors and tolerances are as in solvers.py.
"""

import os
import re
import sys
import zipfile
from pathlib import Path

import libsbml
import numpy as np
import roadrunner

import gsa
from benchmarks.commands import FOLDER, imports, run, write
from benchmarks.measure import Row, around, engine, in_turns
from benchmarks.solvers import matched, measured, versus

RATES = {"b": 0.4, "g": 0.1, "w": 0.01, "s": 1e4, "m": 0.5}
ENSEMBLES, MOST_VARIED, SPREAD = 30, 5, 0.1

roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)


def patches(count):
    """SEIRS along a line of patches, with a very short stage E. Every force of infection is divided by the total."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    space = model.createCompartment()
    space.setId("space"), space.setSize(1), space.setConstant(True)
    names = [f"{state}{i}" for i in range(count) for state in "SEIR"]
    for name in names:
        species = model.createSpecies()
        species.setId(name), species.setCompartment("space"), species.setHasOnlySubstanceUnits(True)
        species.setConstant(False), species.setBoundaryCondition(False)
        species.setInitialAmount(1000 if name[0] == "S" else 10 * (name == "I0"))
    for name, value in (RATES | {"N": 0}).items():
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(name != "N")
    total = model.createAssignmentRule()
    total.setVariable("N"), total.setMath(libsbml.parseL3Formula(" + ".join(names)))

    def move(source, target, rate):
        reaction = model.createReaction()
        reaction.setId(f"{source}_to_{target}"), reaction.setReversible(True)
        for reference, name in ((reaction.createReactant(), source), (reaction.createProduct(), target)):
            reference.setSpecies(name), reference.setStoichiometry(1), reference.setConstant(True)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(rate))
        return reaction

    for i in range(count):
        move(f"S{i}", f"E{i}", f"{count}*b*S{i}*I{i}/N").createModifier().setSpecies(f"I{i}")
        for source, target, rate in ("EIs", "IRg", "RSw"):
            move(f"{source}{i}", f"{target}{i}", f"{rate}*{source}{i}")
        for state in "SEIR" if i else ():
            move(f"{state}{i - 1}", f"{state}{i}", f"m*({state}{i - 1} - {state}{i})")
    return str(Path(FOLDER.name, write(f"patches{count}.xml", libsbml.writeSBMLToString(document))))


class Ensemble:
    """Of one output at 101 times."""

    def __init__(self, path, output, end, baseline, sample):
        self.names, self.sample, self.end = list(baseline), sample, end
        self.ours = engine({"model": path, "time": {"end": end}, "outputs": {"y": output}}, sample, baseline)
        self.path, self.output = path, output

    def compared(self, runs, scale):
        """Each program's work, with its error. `scale` is that of the peer's absolute tolerance."""
        peer = roadrunner.RoadRunner(self.path)
        peer.integrator.maximum_num_steps = 10**5
        species = libsbml.readSBMLFromFile(self.path).getModel().getSpecies(self.output)
        selection = f"[{self.output}]" if species and not species.getHasOnlySubstanceUnits() else self.output
        peer.timeCourseSelections = [selection]

        def theirs(tolerance, rows=self.sample[:runs]):
            peer.integrator.relative_tolerance = tolerance
            peer.integrator.absolute_tolerance = tolerance * scale

            def one(row):
                peer.resetAll()
                peer.setValues(self.names, row.tolist())
                return np.array(peer.simulate(0, self.end, 101)).T

            return lambda: [one(row) for row in rows]

        truth = np.concatenate(theirs(1e-11)())
        ours = measured(self.ours, truth)
        return ours, matched(theirs, truth, ours.error)


def of_patches(count, runs):
    return Ensemble(patches(count), "I0", 365, RATES, around(RATES, runs))


def sparse():
    work = "A stiff, sparse model of 200 states"
    ours, theirs = of_patches(50, 256).compared(8, 1e-3)
    yield versus(work, "libroadrunner", ours, theirs, 5)

    whole, tenth = 1e6 * in_turns(ours.work, of_patches(5, 2048).ours) / [ours.runs, 2048]
    yield Row(f"{work}: time against 20 states", f"{whole:.0f} µs; {tenth:.0f} µs", whole / tenth, 20, True)

    def command(count, more=""):
        text = f'model = "{Path(patches(count)).name}"\ntime = {{ end = 365 }}\noutputs = {{ y = "I0" }}\n{more}'
        return run(write("patches.toml", text), "--no-figures", repeats=2 if count < 100 else 1)

    seconds, _ = command(50)
    text = f"{seconds:.1f} s; imports {imports():.2f} s"
    yield Row(f"{work}, whole command for one run: time against the imports", text, seconds / imports(), 3, True)
    seconds, peak = command(500, 'ranges = { b = "±50%" }\nuncertainty = { samples = 64 }')
    yield Row("The same with 2,000 states and 64 samples: peak memory in GiB", f"{seconds:.0f} s", peak, 2, True)


def sparse_alone():
    ours, theirs = of_patches(50, 1).compared(1, 1e-3)
    yield versus("One run of the stiff model of 200 states", "libroadrunner", ours, theirs, None)


def usable(path):
    """The model's states and the global parameters to vary; or None if it has none of either, or is refused."""
    try:
        model = gsa.load_study({"model": str(path), "time": {"end": 1}}).model
    except gsa.GsaError:
        return None
    document = libsbml.readSBMLFromFile(str(path))
    sbml = document.getModel()
    # libroadrunner would not repeat an initial assignment for a new value.
    formulas = " ".join(libsbml.formulaToL3String(each.getMath()) for each in sbml.getListOfInitialAssignments())
    assigning = set(re.findall(r"\w+", formulas))
    names = [
        each.getId() for each in sbml.getListOfParameters() if each.getConstant() and each.getId() not in assigning
    ]
    varied = {name: model.parameters[name] for name in names if model.parameters.get(name)}
    states = [state for state in model.system.states if sbml.getElementBySId(state)]
    return (states, dict(list(varied.items())[:MOST_VARIED])) if states and varied else None


def ensemble_of(path):
    """The speed against libroadrunner, or None if the model gives nothing to compare."""
    if not (found := usable(path)):
        return None
    states, baseline = found
    runs = 256 if len(states) > 50 else 1024
    factors = np.random.default_rng(0).uniform(1 - SPREAD, 1 + SPREAD, (runs, len(baseline)))
    course = gsa.load_model(path).simulate(end=100)[states]
    moving = course.columns[course.std() > 1e-3 * course.abs().max()]
    if moving.empty:
        return None
    ensemble = Ensemble(str(path), moving[0], 100, baseline, factors * list(baseline.values()))
    try:
        ours, theirs = ensemble.compared(4, 1e-6 * course[moving[0]].abs().max())
    except RuntimeError:  # libroadrunner's
        return None
    row = versus(f"{path.stem}, {len(states)} states", "libroadrunner", ours, theirs, 1)
    print(row, file=sys.stderr)
    return row.result


def biomodels():
    """The archive's models by their number of species, in 30 equal parts, and the largest usable one of each."""
    if "BIOMODELS" not in os.environ:
        return
    folder = Path(FOLDER.name, "biomodels")
    zipfile.ZipFile(os.environ["BIOMODELS"]).extractall(folder)
    paths = sorted(folder.rglob("*.xml"), key=lambda path: (path.read_bytes().count(b"<species "), path.name))
    parts = np.array_split(np.array(paths, object), ENSEMBLES)
    speeds = [speed for part in parts if (speed := next(filter(None, map(ensemble_of, part[::-1])), None))]

    work = f"Ensembles of {len(speeds)} BioModels: speed against libroadrunner"
    text = f"from {min(speeds):.2g} to {max(speeds):.0f}"
    yield Row(f"{work}, the median", text, np.median(speeds), 10)
    yield Row(f"{work}, the least", f"{sum(speed < 1 for speed in speeds)} below 1", min(speeds), 1)


BENCHMARKS = [sparse, sparse_alone, biomodels]
