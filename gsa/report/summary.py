"""The short summary for a terminal."""

from collections.abc import Iterator

from gsa.report.findings import best_scenario, findings, spread
from gsa.report.notation import figure, printable
from gsa.report.view import View, measure
from gsa.results.result import Result

_OUTPUTS, _PARAMETERS = 6, 5


def as_text(result: Result, warnings: bool = True) -> str:
    view = View(result)
    lines = [result.manifest["title"]]
    for output in view.scalars[:_OUTPUTS]:
        lines += ["", output + view.where(), *(f"  {s}" for s in (*spread(view, output), *best_scenario(view, output)))]
        lines += _leaders(view, output)
    if not view.scalars or result.manifest["map"] or len(result.strategies):
        for heading, sentences in findings(view).items():
            if not view.scalars or heading in ("Map", "Optimal control"):
                lines += ["", heading, *(f"  {sentence}" for sentence in sentences)]
    lines += [f"Warning: {warning}" for warning in result.warnings if warnings]
    return "\n".join(map(printable, lines))


def _leaders(view: View, output: str) -> Iterator[str]:
    columns = []
    for method in view.methods:
        top = view.ranked(method, output).head(_PARAMETERS)
        width = max(map(len, top.parameter), default=0)
        cells = [
            f"{r.parameter:{width}} {f'{round(r.value, 3) + 0: .3f}' if abs(r.value) < 100 else figure(r.value)}"
            for r in top.itertuples()
        ]
        cells = [measure(method).name, *(cells or ["none: see its note"])]
        columns.append([cell.ljust(max(map(len, cells)) + 3) for cell in cells + [""] * (_PARAMETERS + 1 - len(cells))])
    for rank, cells in enumerate(zip(*columns, strict=True)):  # type: ignore[assignment]
        if "".join(cells).strip():
            yield f"  {rank or ' '}  {''.join(cells)}".rstrip()
