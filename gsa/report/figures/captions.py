"""The sentence of a caption that says how a figure's numbers were made, and from how many runs."""

from gsa.methods import METHODS
from gsa.methods.hypercube import OnHypercube
from gsa.report.view import View, measure

_DESIGNS = {
    "local": "From derivatives at the baseline, with no sample",
    "sobol": "By Sobol's method, from {samples:,} base samples ({runs:,} runs)",
    "morris": "By Morris's method, from {samples:,} trajectories ({runs:,} runs)",
    "efast": "By eFAST, from {runs:,} runs",
    "shapley": "From {samples:,} random orders of the parameters ({runs:,} runs)",
    "dgsm": "From derivatives at {samples:,} points ({runs:,} runs)",
}


def _on_hypercube(method: str) -> bool:
    return method == "uncertainty" or (method in METHODS and issubclass(METHODS[method], OnHypercube))


def _hypercube(view: View, runs: int) -> str:
    return f"a Latin hypercube sample of {runs:,} runs" if view.manifest["study"] else f"{runs:,} given runs"


def _ended(view: View, words: str, output: str | None) -> str:
    return words + (", conditional on the runs that did not fail." if view.is_conditional(output) else ".")


def of_method(view: View, method: str, output: str | None = None) -> str:
    settings = view.manifest["methods"][method]
    if _on_hypercube(method):
        return _ended(view, f"From {_hypercube(view, settings['runs'])}", output)
    return _ended(view, _DESIGNS.get(method, "From {runs:,} runs").format(**settings), output)


def of_methods(view: View, methods: list[str]) -> str:
    sizes = (
        "at the baseline" if method == "local" else f"from {view.manifest['methods'][method]['runs']:,} runs"
        for method in methods
    )
    return (
        "Ranked by "
        + "; ".join(f"{measure(each).name} {size}" for each, size in zip(methods, sizes, strict=True))
        + "."
    )


def of_sample(view: View, output: str) -> str:
    """Of the runs behind the uncertainty table."""
    runs = int((view.result.samples.scenario == view.lead).sum())
    if not runs:
        return "One run at the baseline, with no sample."
    is_hypercube = any(map(_on_hypercube, view.manifest["methods"]))
    sample = _hypercube(view, runs) if is_hypercube else f"a Monte Carlo sample of {runs:,} runs"
    return _ended(view, f"From {sample}{' in each scenario' if len(view.scenarios) > 1 else ''}", output)
