"""The model typeset, and the methods paragraph for a paper."""

from collections.abc import Iterator
from pathlib import Path

from gsa.files.document import Document
from gsa.model.graph import Node, apply, symbol
from gsa.model.parser import parse
from gsa.model.reader import read_model
from gsa.report.notation import MATHML, typeset
from gsa.report.view import View
from gsa.study.r0_review import review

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


def equations(view: View) -> dict[str, list[tuple[str, str]]]:
    """Left and right sides as MathML, under their headings."""
    text, outputs = view.manifest["model"], view.manifest["study"].get("outputs", {})
    declared = {name for table in ("parameters", "equations", "definitions") for name in text.get(table, ())}

    def sides(left: Node, right: object) -> tuple[str, str]:
        node = right if isinstance(right, Node) else parse(right, True, declared).node
        return typeset(left, MATHML), typeset(node, MATHML)

    def rate(state: str) -> Node:
        return apply("div", apply("mul", symbol("d"), symbol(state)), apply("mul", symbol("d"), symbol("t")))

    sections = {
        "Equations": [sides(rate(state), source) for state, source in text.get("equations", {}).items()],
        "Definitions": [sides(symbol(name), source) for name, source in text.get("definitions", {}).items()],
        "Initial values": [sides(symbol(name), source) for name, source in text.get("initial", {}).items()],
        "Outputs": [sides(symbol(name), source) for name, source in outputs.items() if name != source],
    }
    if text.get("r0"):
        model = read_model(Document("manifest", Path(), text))
        found = review(model, model.parameters)
        forms = found.formulas() if found else []
        sections["R0, with states at their disease-free values"] = [sides(symbol(name), node) for name, node in forms]
    return {heading: rows for heading, rows in sections.items() if rows}


def methods_paragraph(view: View) -> str:
    return " ".join(_sentences(view))


def _sentences(view: View) -> Iterator[str]:
    manifest, model = view.manifest, view.manifest["model"]
    if model.get("source"):
        yield f"The model is from {model['source'].rstrip('.')}."
    if model.get("function"):
        yield f"The model is the Python function {Path(model['function']).name}."
    if view.r0s:
        yield "R0 is the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."
    if rules := manifest.get("disease_free"):
        yield f"The disease-free state is as follows. {'. '.join(rules)}."
    if solver := manifest["solver"]:
        names = {"explicit": "the Dormand-Prince 5(4) method", "stiff": "the Rosenbrock method RODAS"}
        method = names.get(solver["method"], f"{names['explicit']}, or for stiff runs {names['stiff']},")
        absolute = (
            f"absolute tolerance {solver['atol']:g}" if solver["atol"] else "absolute tolerances scaled to each state"
        )
        tolerances = f"relative tolerance {solver['rtol']:g} and {absolute}"
        yield f"The equations were solved by {method} with {tolerances}."
    if len(view.result.strategies):
        yield "Optimal controls were found by the forward-backward sweep at the baseline, then applied to every run."
    for name, settings in manifest["methods"].items():
        sentence = _METHODS.get(name, name + " used {runs:,} runs.").format(**settings)
        yield sentence if manifest["study"] else sentence.replace("a Latin hypercube sample of ", "")
    if (layout := manifest["map"]) and layout["samples"]:
        yield f"Each of {layout['places']:,} places was evaluated on one Latin hypercube of {layout['samples']:,} runs."
    if len(view.scenarios) > 1 and manifest["sampled"]:
        yield f"All {len(view.scenarios)} scenarios used the same random points."
    if view.is_conditional():
        yield "Runs that failed were dropped, so the results are conditional on the others."
    libraries = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items() if name != "gsa")
    seed = f", with seed {manifest['seed']}" if manifest["seed"] is not None else ""
    yield f"The analysis used gsa {manifest['versions']['gsa']} ({libraries}){seed}."
