"""The model typeset, and the methods paragraph for a paper."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from gsa.files.document import Document
from gsa.model.graph import Node, apply, symbol
from gsa.model.parser import parse
from gsa.model.reader import read_model
from gsa.model.typesetting import typeset
from gsa.report.notation import MATHML
from gsa.report.sections import Part, Section
from gsa.report.view import View
from gsa.study.r0_review import review

_SOLVERS = {"explicit": "the Dormand-Prince 5(4) method", "stiff": "the Rosenbrock method RODAS"}
_METHODS = {
    "uncertainty": "Uncertainty was propagated with a Latin hypercube sample of {samples:,} runs.",
    "prcc": "Partial rank correlation coefficients (Marino et al. 2008) were computed from a Latin hypercube sample of "
    "{samples:,} runs. Their 95% intervals are from a jackknife on Fisher's z (approximate for series), and their "
    "p-values from t tests with Holm's adjustment.",
    "pawn": "PAWN indices (Pianosi and Wagener 2018) were computed with {slices} slices of {samples:,} runs.",
    "sobol": "Sobol indices were estimated from {samples:,} base samples ({runs:,} runs) of SALib's design, with the "
    "estimators of Saltelli et al. (2010). Their 95% intervals, by the delta method, treat the base samples as "
    "independent, and allow for rare events and for dropped runs.",
    "morris": "Morris's elementary effects were computed with SALib from {samples:,} trajectories on {levels} levels.",
    "local": "Elasticities were computed at the baseline values.",
}


def equation_sections(view: View) -> Iterator[Section]:
    text = view.manifest["model"]
    outputs = view.manifest["study"].get("outputs", {})
    declared = {name for table in ("parameters", "equations", "definitions") for name in text.get(table, ())}

    def written(entries: dict[str, Any], left: Callable[[str], Node] = symbol) -> Iterator[tuple[str, str]]:
        for name, source in entries.items():
            right = parse(source, True, declared).node
            yield typeset(left(name), MATHML), typeset(right, MATHML)

    equations = {
        "Equations": written(text.get("equations", {}), _time_derivative),
        "Definitions": written(text.get("definitions", {})),
        "Initial values": written(text.get("initial", {})),
        "Outputs": written({name: source for name, source in outputs.items() if name != source}),
        "R0, with states at their disease-free values": _r0_formulas(text),
    }
    return (Section(heading, equations=rows, part=Part.MODEL) for heading, rows in equations.items())


def _time_derivative(state: str) -> Node:
    return apply("div", apply("mul", symbol("d"), symbol(state)), apply("mul", symbol("d"), symbol("t")))


def _r0_formulas(text: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if not text.get("r0"):
        return
    model = read_model(Document("manifest", Path(), text))
    if r0_review := review(model, model.parameters):
        for name, node in r0_review.formulas():
            yield typeset(symbol(name), MATHML), typeset(node, MATHML)


def methods_sentences(view: View, of_analyses: Iterable[str]) -> Iterator[str]:
    manifest = view.manifest
    model = manifest["model"]
    if model.get("source"):
        yield f"The model is from {model['source'].rstrip('.')}."
    if model.get("function"):
        yield f"The model is the Python function {Path(model['function']).name}."
    if view.r0s:
        yield "R0 is the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."
    if rules := manifest.get("disease_free"):
        yield f"The disease-free state is as follows. {'. '.join(rules)}."
    if manifest["solver"]:
        yield _solver_sentence(manifest["solver"])

    for name, settings in manifest["methods"].items():
        sentence = _METHODS.get(name, name + " used {runs:,} runs.").format(**settings)
        yield sentence if manifest["study"] else sentence.replace("a Latin hypercube sample of ", "")
    yield from of_analyses
    if len(view.scenarios) > 1 and manifest["sampled"]:
        yield f"All {len(view.scenarios)} scenarios used the same random points."
    if view.is_conditional():
        yield "Runs that failed were dropped, so the results are conditional on the others."

    libraries = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items() if name != "gsa")
    seed = f", with seed {manifest['seed']}" if manifest["seed"] is not None else ""
    yield f"The analysis used gsa {manifest['versions']['gsa']} ({libraries}){seed}."


def _solver_sentence(solver: dict[str, Any]) -> str:
    method = _SOLVERS.get(solver["method"], f"{_SOLVERS['explicit']}, or for stiff runs {_SOLVERS['stiff']},")
    if solver["atol"]:
        absolute = f"absolute tolerance {solver['atol']:g}"
    else:
        absolute = "absolute tolerances scaled to each state"
    return f"The equations were solved by {method} with relative tolerance {solver['rtol']:g} and {absolute}."
