"""The model typeset, and the methods paragraph for a paper."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.model.graph import Node, apply, data_of, symbol
from gsa.model.reader import read_model
from gsa.model.typesetting import typeset
from gsa.report.notation import labelled_mathml
from gsa.report.parameters import dependence_sentences
from gsa.report.sections import Part, Section, Symbol, table_of
from gsa.report.view import View
from gsa.report.written import Written, found_infections
from gsa.study.r0_review import reviews

_DIFFERENTIAL = data_of("d")  # not a name, which could be a parameter's and have a label
_SOLVERS = {
    "explicit": "the Dormand-Prince 5(4) method",
    "smooth": "a Taylor method or the Dormand-Prince 5(4) method",
    "stiff": "the Rosenbrock method Rodas5P",
}
_EARLIER_SOLVERS = _SOLVERS | {"smooth": _SOLVERS["explicit"], "stiff": "the Rosenbrock method RODAS"}
_METHODS = {
    "uncertainty": "Uncertainty was propagated with a Latin hypercube sample of {samples:,} runs.",
    "prcc": "Partial rank correlation coefficients (Marino et al. 2008) were computed from a Latin hypercube sample of "
    "{samples:,} runs. Their 95% intervals are from a jackknife on Fisher's z (approximate for series), and their "
    "p-values from t tests with Holm's adjustment.",
    "pawn": "PAWN indices (Pianosi and Wagener 2018) were computed with {slices} slices of {samples:,} runs.",
    "sobol": "Sobol indices were estimated from {samples:,} base samples ({runs:,} runs) of SALib's design, with the "
    "estimators of Saltelli et al. (2010). Their 95% intervals, by the delta method, treat the base samples as "
    "independent, and allow for rare events and for dropped runs.",
    "surrogate": "First-order and total Sobol indices were computed from a sparse polynomial chaos expansion, "
    "fitted to a Latin hypercube sample of {samples:,} runs and validated on five folds. Their 95% intervals allow for "
    "the variance that it leaves unexplained.",
    "efast": "First-order and total indices were estimated by the extended Fourier amplitude sensitivity test (eFAST; "
    "Saltelli, Tarantola and Chan 1999) from {runs:,} runs, with 95% intervals from {repeats} repeats of each curve.",
    "delta": "Moment-independent delta indices (Borgonovo 2007) were estimated from a Latin hypercube sample of "
    "{samples:,} runs.",
    "dgsm": "Derivative-based measures, and the upper bounds that they put on the total Sobol indices (Sobol and "
    "Kucherenko 2009), were estimated from finite differences at {samples:,} points ({runs:,} runs).",
    "shapley": "Shapley effects (Owen 2014; Song, Nelson and Staum 2016) were estimated from {samples:,} random "
    "orders of the parameters ({runs:,} runs), after Goda (2021), with 95% intervals by the delta method.",
    "morris": "Morris's elementary effects were computed with SALib from {samples:,} trajectories on {levels} levels.",
    "local": "Elasticities were computed at the baseline values.",
}
_SHAPLEY_OF_GIVEN_RUNS = (
    "Shapley effects (Owen 2014) were estimated from {runs:,} runs, through a sparse polynomial that was fitted to "
    "each output and a mixture of normal distributions that was fitted to the inputs. Their 95% intervals allow for "
    "the size of the sample, and for the variance that the polynomial leaves unexplained on five folds."
)


def equation_sections(view: View) -> Iterator[Section]:
    text = view.manifest["model"]
    written = Written(text)
    outputs = view.manifest["study"].get("outputs", {})
    derived = _Derived(text)
    mathml = derived.mathml

    def rows(entries: Mapping[str, Any], left: Callable[[Node], Node] = lambda node: node) -> Iterator[tuple[str, str]]:
        for name, right in written.entries(entries):
            if entries is not outputs or name is not right:  # the output I = "I" says nothing
                yield typeset(left(name), mathml), typeset(right, mathml)

    equations = {
        "Equations": rows(text.get("equations", {}), _time_derivative),
        "Definitions": rows(text.get("definitions", {})),
        "Initial values": rows(text.get("initial", {})),
        **{f"Event {words}": rows(changes) for words, changes in written.events()},
        "Outputs": rows(outputs),
        "New infections, as gsa found them in the equations": derived.new_infections(),
        "R0, with states at their disease-free values": derived.r0_formulas(),
    }
    yield from (Section(heading, equations=lines, part=Part.MODEL) for heading, lines in equations.items())

    groups = [{"Dimension": name, "Groups": labels} for name, labels in written.dimensions()]
    series = [{"Series": Symbol(name), "Is": words} for name, words in written.series()]
    tables = [*table_of(("dimensions",), "The groups.", groups), *table_of(("series",), "The measured series.", series)]
    yield Section("Groups and series", tables=tables, part=Part.MODEL)


def _time_derivative(state: Node) -> Node:
    return apply("div", apply("mul", _DIFFERENTIAL, state), apply("mul", _DIFFERENTIAL, symbol("t")))


class _Derived:
    """What is not in the model's text. It is read again only if a page shows this."""

    def __init__(self, text: dict[str, Any]) -> None:
        self.text = text
        self.mathml = labelled_mathml(text.get("parameters", {}))

    @cached_property
    def model(self) -> Equations:
        return read_model(Document("manifest", Path(), self.text))

    def new_infections(self) -> Iterator[tuple[str, str]]:
        for model in self.model.by_infection if self.text.get("r0") else ():
            terms, left_out = found_infections(model)
            into = f"{escape(model.infection.name)} into".strip() if model.infection else ""
            for state, term in terms:
                yield f"<mtext>{into}&nbsp;</mtext>" + typeset(symbol(state), self.mathml), typeset(term, self.mathml)
            if left_out:
                yield f"<mtext>{into} {left_out:,} more</mtext>", "<mo>⋯</mo>"

    def r0_formulas(self) -> Iterator[tuple[str, str]]:
        if not self.text.get("r0") or "period" in self.text["r0"]:
            return
        for r0_review in reviews(self.model, self.model.parameters):
            for name, node in r0_review.formulas():
                yield typeset(symbol(name), self.mathml), typeset(node, self.mathml)


def methods_sentences(view: View, of_analyses: Iterable[str]) -> Iterator[str]:
    manifest = view.manifest
    model = manifest["model"]
    if model.get("source"):
        yield f"The model is from {model['source'].rstrip('.')}."
    if model.get("function"):
        yield f"The model is the Python function {Path(model['function']).name}."
    yield from _on_numbers(model, manifest.get("numbers", ["R0"] if view.r0s else []))
    if rules := manifest.get("disease_free"):
        yield f"The disease-free state is as follows. {'. '.join(rules)}."
    if manifest["solver"]:
        yield _solver_sentence(manifest["solver"], manifest["versions"]["gsa"])

    yield from dependence_sentences(manifest.get("dependence", []))
    sentences = _METHODS if manifest["study"] else _METHODS | {"shapley": _SHAPLEY_OF_GIVEN_RUNS}
    for name, settings in manifest["methods"].items():
        sentence = sentences.get(name, name + " used {runs:,} runs.").format(**settings)
        yield sentence if manifest["study"] else sentence.replace("a Latin hypercube sample of ", "")
        if name == "shapley":
            yield from _on_redrawing(view)
    yield from of_analyses
    if len(view.scenarios) > 1 and manifest["sampled"]:
        yield f"All {len(view.scenarios)} scenarios used the same random points."
    if view.is_conditional():
        yield "Runs that failed were dropped, so the results are conditional on the others."

    libraries = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items() if name != "gsa")
    seed = f", with seed {manifest['seed']}" if manifest["seed"] is not None else ""
    yield f"The analysis used gsa {manifest['versions']['gsa']} ({libraries}){seed}."


def _on_redrawing(view: View) -> Iterator[str]:
    if points := view.manifest["diagnostics"].get("shapley_draws", {}).get(view.lead, {}).values():
        yield (
            "Where some drawn parameters were given, the others came from a mixture of normal distributions that was "
            "fitted to the draws and checked against each output. The intervals include the error of having only "
            f"{min(points):,.0f} effective draws."
        )


def _on_numbers(model: dict[str, Any], kinds: list[str]) -> Iterator[str]:
    table = model.get("r0", {})
    if "R0" in kinds and "period" in table:
        yield (
            f"R0 is that of a periodic model (Bacaër and Guernaoui 2006; Wang and Zhao 2008), with period "
            f"{table['period']}: the number by which new infections must be divided for a small infection to neither "
            "grow nor shrink over a period."
        )
        if model.get("events"):
            yield "It counts the model's timed events, in the long run."
    elif "R0" in kinds:
        yield "R0 is the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."
        if model.get("events"):
            yield "It leaves out the model's events."
    if "R0" in kinds and "infected" not in table:
        yield "Each infection has its own, where all are absent, and that of the model is the largest."
    if "invasion" in kinds:
        yield "An invasion number is an infection's R0 where the others have settled."
    if "growth_rate" in kinds:
        measure = "Floquet exponent" if "period" in table else "real part of the eigenvalues"
        yield f"The growth rate is the largest {measure} of the infected states' equations, where no one is infected."
    if "Rt" in kinds:
        yield "Rt is the spectral radius of the next-generation matrix at the state and the rates of each moment."


def _solver_sentence(solver: dict[str, Any], version: str) -> str:
    methods = _EARLIER_SOLVERS if version.startswith(("0.1.", "0.2.")) else _SOLVERS
    method = methods.get(solver["method"], f"{methods['smooth']}, or for stiff runs {methods['stiff']},")
    if solver["atol"]:
        absolute = f"absolute tolerance {solver['atol']:g}"
    else:
        absolute = "absolute tolerances scaled to each state"
    return f"The equations were solved by {method} with relative tolerance {solver['rtol']:g} and {absolute}."
