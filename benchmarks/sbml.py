"""python -m benchmarks.sbml suite|biomodels ZIP: how many SBML models gsa gets right.

`suite` compares with the expected results of the SBML Test Suite, and `biomodels` with libroadrunner.
Each model is solved by a study at its default tolerances. The TOML that `gsa convert` makes of it must read back
as exactly the same model.
"""

import argparse
import multiprocessing
import re
import sys
import tempfile
import time
import tomllib
import zipfile
from collections import defaultdict
from pathlib import Path

import libsbml
import numpy as np
import pandas as pd

import gsa
from gsa.model.conversion import convert

RIGHT, WRONG, FAILED = "right", "wrong", "failed run"
LISTED, REFUSED = "refused for a listed feature", "refused otherwise"
UNJUDGED = "ran, but libroadrunner gives no reference"
VERDICTS = (RIGHT, WRONG, LISTED, REFUSED, FAILED, UNJUDGED)
LISTED_FEATURES = re.compile("delay function|algebraic rule|fast reaction|event priority|requires the SBML package")

HORIZON = 100.0  # in the model's own unit of time
LEAST_INTERVALS = 1000
PEER_TOLERANCES = ((1e-9, 1e-15), (1e-11, 1e-18))  # relative and absolute
PEER_AGREES = 1e-4  # of a variable's largest size: within this, libroadrunner agrees with itself
AGREES = 1e-3  # of a variable's largest size
NOISE = 1e-12  # of the model's largest variable: one that stays below this is rounding
# Every other time is compared, because round ones are often those of events, where a value has two sides.
COMPARED = slice(1, None, 2)


def judged(path, converted, outputs, horizon, compare):
    """The verdict, and its reason. `compare` judges the outputs at the baseline, shape (times, outputs)."""
    start, end, intervals = horizon
    times = {"start": start, "end": end, "step": (end - start) / intervals}
    named = {f"y{i}": output for i, output in enumerate(outputs)}
    try:
        study = gsa.load_study({"model": str(path), "time": times, "outputs": named})
    except gsa.GsaError as error:
        return refusal(error, path)
    if tomllib.loads(converted) != study.model.text:
        return WRONG, "the converted TOML is another model"

    scenario = study.scenarios[0]
    outcome = study.evaluator(scenario)(scenario.space.baseline, 1)
    if outcome.failed.any():
        return FAILED, outcome.reason(0, int(outcome.failed[0].argmax()))
    columns = [np.broadcast_to(outcome.values[0, span], intervals + 1) for span in study.columns.spans]
    return compare(np.column_stack(columns))


def refusal(error, path):
    reason = str(error).splitlines()[0].removeprefix(str(path)).lstrip(":0123456789 ")
    return LISTED if LISTED_FEATURES.search(reason) else REFUSED, reason


def verdict(names, values, truth, allowed):
    excess = np.nan_to_num(np.abs(values - truth) / allowed, nan=np.inf)
    if (excess <= 1).all():
        return RIGHT, ""
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    return WRONG, f"{names[column]} is {values[row, column]:.8g} at point {row}, not {truth[row, column]:.8g}"


def name_of(sbml_id):
    return "t_" if sbml_id == "t" else sbml_id


def suite_case(path):
    case = path.name.split("-")[0]
    lines = path.with_name(f"{case}-settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    variables, amounts, concentrations = (
        re.findall(r"\w+", settings[key]) for key in ("variables", "amount", "concentration")
    )
    try:
        converted, _ = convert(path)
    except gsa.GsaError as error:
        return refusal(error, path)

    document = libsbml.readSBMLFromFile(str(path))
    if document.isPackageEnabled("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        document.convert(options)
    outputs = [as_asked(document.getModel(), name, name in amounts, name in concentrations) for name in variables]

    table = pd.read_csv(path.with_name(f"{case}-results.csv"), skipinitialspace=True)
    truth = table.iloc[:, 1:].to_numpy(float)
    allowed = float(settings["absolute"]) + float(settings["relative"]) * np.abs(truth)
    start = float(settings["start"])
    horizon = start, start + float(settings["duration"]), int(settings["steps"])
    return judged(path, converted, outputs, horizon, lambda values: verdict(variables, values, truth, allowed + 1e-300))


def as_asked(model, name, as_amount, as_concentration):
    species = model.getSpecies(name)
    if species is None or model.getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble() == 0:
        return name_of(name)
    if species.getHasOnlySubstanceUnits():
        return f"{name_of(name)}/{name_of(species.getCompartment())}" if as_concentration else name_of(name)
    return f"{name_of(name)}*{name_of(species.getCompartment())}" if as_amount else name_of(name)


def biomodel(path, horizon=HORIZON):
    """Every species and every variable of a rate rule is compared, or else those of the assignment rules."""
    try:
        converted, _ = convert(path)
    except gsa.GsaError as error:
        return refusal(error, path)

    document = libsbml.readSBMLFromFile(str(path))
    model = document.getModel()
    selections = {rule.getVariable(): rule.getVariable() for rule in model.getListOfRules() if rule.isRate()}
    for species in model.getListOfSpecies():
        is_point = model.getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble() == 0
        is_amount = species.getHasOnlySubstanceUnits() or is_point
        selections[species.getId()] = species.getId() if is_amount else f"[{species.getId()}]"
    selections = selections or {rule.getVariable(): rule.getVariable() for rule in model.getListOfRules()}

    # libroadrunner sees a trigger such as time == 12 only at a time that it reports, so the step is a power of 2.
    step = 2 ** np.floor(np.log2(horizon / LEAST_INTERVALS))
    intervals = int(horizon / step)
    end = float(intervals * step)
    loose, tight = peer_courses(path, list(selections.values()), end, intervals)
    size = np.abs(tight).max(axis=0)
    size = np.maximum(size, NOISE * np.nanmax(size, initial=1e-280))
    is_finite = np.isfinite(tight).all(axis=0)
    loose, tight = loose[COMPARED], tight[COMPARED]
    has_reference = is_finite.any() and (np.abs(loose - tight) <= PEER_AGREES * size)[:, is_finite].all()

    # A variable that is undefined at some time, such as a ratio that starts as 0/0, is no output of a study.
    kept = is_finite if has_reference else np.ones_like(is_finite)
    names = [name_of(name) for name, is_kept in zip(selections, kept, strict=True) if is_kept]

    def compare(values):
        if not has_reference:
            return UNJUDGED, ""
        return verdict(names, values[COMPARED], tight[:, kept], AGREES * size[kept])

    result, reason = judged(path, converted, names, (0, end, intervals), compare)
    return result, reason + ("" if has_reference or result == UNJUDGED else " (libroadrunner gives no reference)")


def peer_courses(path, selections, end, intervals):
    """One for each of the tolerances. They are NaN if libroadrunner fails."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    courses = []
    try:
        for relative, absolute in PEER_TOLERANCES:
            peer = roadrunner.RoadRunner(str(path))
            peer.integrator.relative_tolerance = relative
            peer.integrator.absolute_tolerance = absolute
            peer.integrator.maximum_num_steps = 5000  # for each interval
            peer.integrator.maximum_time_step = end / intervals  # or it steps over short pulses
            courses.append(np.array(peer.simulate(0, end, intervals + 1, selections)))
    except RuntimeError:
        return np.full((2, intervals + 1, len(selections)), np.nan)
    return courses


def cases(kind, folder):
    """The model of each case, by the number of the case."""
    files = sorted(folder.rglob("*-sbml-l?v?.xml" if kind == "suite" else "*.xml"))
    return {int(re.search("[0-9]+", file.name)[0]): file for file in files}


def compile_solver():
    gsa.load_model("seir").simulate(end=1)


def worker():
    """It has compiled the solver, which must not count against the time of a case."""
    pool = multiprocessing.get_context("spawn").Pool(1)
    pool.apply(compile_solver)
    return pool


def run_cases(kind, files, horizon, timeout):
    """In another process, so that a case which hangs or crashes can be given up."""
    pool = worker()
    for number, file in files.items():
        started = time.monotonic()
        task = pool.apply_async(suite_case, [file]) if kind == "suite" else pool.apply_async(biomodel, [file, horizon])
        try:
            result, reason = task.get(timeout)
        except multiprocessing.TimeoutError:
            result, reason = FAILED, f"no answer in {timeout:g} s"
            pool.terminate()
            pool = worker()
        except Exception as error:
            result, reason = FAILED, f"crashed: {error!r}"
        yield number, result, reason, time.monotonic() - started
    pool.terminate()


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.sbml", description=__doc__)
    parser.add_argument("kind", choices=["suite", "biomodels"])
    parser.add_argument("archive", type=Path, help="a ZIP file, or the folder that it unpacks to")
    parser.add_argument("--cases", type=int, nargs="+", metavar="N", help="only the cases with these numbers")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth case")
    parser.add_argument("--horizon", type=float, default=HORIZON, help="the end of a BioModels run")
    parser.add_argument("--timeout", type=float, default=300, metavar="SECONDS", help="for each case")
    parser.add_argument("--verbose", action="store_true", help="show every case, and the seconds that it took")
    options = parser.parse_args()

    tally = defaultdict(list)
    with tempfile.TemporaryDirectory() as unpacked:
        if options.archive.is_file():
            zipfile.ZipFile(options.archive).extractall(unpacked)
        files = cases(options.kind, options.archive if options.archive.is_dir() else Path(unpacked))
        chosen = {
            number: files[number] for number in list(files)[:: options.every] if number in (options.cases or files)
        }
        if not chosen:
            parser.error("there is no such case")

        for number, result, reason, seconds in run_cases(options.kind, chosen, options.horizon, options.timeout):
            tally[result].append(number)
            if options.verbose or result not in (RIGHT, LISTED, UNJUDGED):
                print(f"{number}: {result} in {seconds:.1f} s. {reason}", flush=True)

    print(f"\n{len(chosen)} cases")
    for result in filter(tally.get, VERDICTS):
        numbers = "" if result == RIGHT else ": " + " ".join(map(str, tally[result]))
        print(f"{len(tally[result]):5} {result}{numbers}")
    sys.exit(1 if tally[WRONG] else 0)


if __name__ == "__main__":
    main()
