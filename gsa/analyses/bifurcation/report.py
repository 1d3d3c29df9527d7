"""What the report says of a bifurcation diagram."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from gsa.analyses.bifurcation.stored import Stored, stretches
from gsa.report.notation import figure
from gsa.report.sections import Contribution, Entry, Section, Table, table_of
from gsa.report.view import View

_METHOD = (
    "Steady states were followed by pseudo-arclength continuation at the baseline, and their stability was taken from "
    "the eigenvalues of the Jacobian."
)
_MOST_SCENARIOS = 8  # that get sentences and a figure
_BELOW_ONE = 1 - 1e-6  # an R0 that is nearer to 1 is at the threshold
_DIGITS = 5


def contribution(view: View) -> Contribution:
    diagrams = [Stored(view, name) for name in view.manifest["bifurcation"]["scenarios"]]
    shown = diagrams[:_MOST_SCENARIOS]
    return Contribution([Section("Bifurcations", _sentences(shown), _figures(shown), _tables(diagrams))], [_METHOD])


def _sentences(diagrams: list[Stored]) -> Iterator[str]:
    for diagram in diagrams:
        sentences = [*_of_points(diagram), *diagram.details["notes"], *_meaning(diagram)]
        yield (f"'{diagram.scenario}': " if len(diagrams) > 1 else "") + " ".join(sentences)


def _at(diagram: Stored, point: pd.Series, with_r0: bool = True) -> str:
    words = f"{diagram.settings['parameter']} = {figure(point.value, _DIGITS)}"
    return f"{words} (R0 = {figure(point.R0, _DIGITS)})" if with_r0 and pd.notna(point.R0) else words


def _of_points(diagram: Stored) -> Iterator[str]:
    if diagram.specials.empty and not diagram.details["notes"]:
        yield f"No forward, backward, fold or Hopf point was found as {diagram.settings['parameter']} varies."
    for _, point in diagram.specials.iterrows():
        if point.kind == "fold":
            yield f"Two steady states meet and vanish in a fold at {_at(diagram, point)}."
        elif point.kind == "hopf":
            yield f"There is a Hopf point at {_at(diagram, point)}, near which the model has cycles."
        elif diagram.settings["has_r0"]:
            yield f"R0 is 1 at {_at(diagram, point, with_r0=False)}, where the bifurcation is {point.kind}."
        else:
            yield f"Two branches meet at {_at(diagram, point)}, in a {point.kind} bifurcation."


def _meaning(diagram: Stored) -> Iterator[str]:
    if diagram.settings["has_r0"]:
        yield from _for_control(diagram)
    else:
        spans = sorted(_span(part) for part, is_stable in stretches(diagram.points) if is_stable)
        overlaps = [(b[0], min(a[1], b[1])) for i, a in enumerate(spans) for b in spans[i + 1 :] if _overlap(a, b)]
        for low, high in overlaps[:1]:
            yield f"{_between(diagram, low, high)}, two states are stable, and the start decides which is reached."
    if diagram.details["gaps"]:
        yield "The diagram is incomplete: see the warnings."


def _span(part: pd.DataFrame) -> tuple[float, float]:
    return part.value.min(), part.value.max()


def _overlap(a: tuple[float, float], b: tuple[float, float]) -> bool:
    """By more than the rounding of a point that both end at."""
    return min(a[1], b[1]) - b[0] > (1 - _BELOW_ONE) * (max(a[1], b[1]) - a[0])


def _between(diagram: Stored, low: float, high: float) -> str:
    return f"For {diagram.settings['parameter']} from {figure(low, _DIGITS)} to {figure(high, _DIGITS)}"


def _for_control(diagram: Stored) -> Iterator[str]:
    points, endemic = diagram.points, diagram.endemic
    below = endemic[endemic.R0 < _BELOW_ONE]
    if not (points.R0 < _BELOW_ONE).any():
        if points.R0.notna().any():
            yield "R0 is not below 1 anywhere in this range, so no value in it eliminates the infection."
        return
    if below.empty:
        if not diagram.details["gaps"]:
            yield "No endemic steady state was found where R0 < 1, so in this range R0 < 1 is enough to leave none."
        return

    if below.stable.any():
        yield "R0 < 1 keeps the infection out, but is not enough to end it once it is established."
    else:
        yield "There are endemic steady states where R0 < 1, though none in this range is stable."
    for part, is_stable in stretches(endemic):
        if is_stable and (part.R0 < _BELOW_ONE).any():
            inside = points[(points.R0 < 2 - _BELOW_ONE) & points.value.between(*_span(part))]
            yield f"{_between(diagram, *_span(inside))}, the endemic and the disease-free state are both stable."

    last = below.loc[below.R0.idxmin()]
    if last.kind == "fold" and not diagram.details["gaps"]:
        yield f"To leave no endemic state, control must go past {_at(diagram, last)}."
    else:
        yield f"An endemic state is still left at {_at(diagram, last)}, and may reach further."


def _figures(diagrams: list[Stored]) -> Iterator[Entry]:
    from gsa.analyses.bifurcation.figures import draw

    for diagram in (diagram for diagram in diagrams if len(diagram.points)):
        caption = f"The steady states as {diagram.settings['parameter']} varies: stable solid, and unstable dashed."
        caption += f" By numerical continuation at the baseline, through {len(diagram.points):,} points."
        name = ("bifurcation", diagram.scenario if len(diagrams) > 1 else "")
        yield Entry(name, caption, partial(draw, view=diagram.view, scenario=diagram.scenario))


def _tables(diagrams: list[Stored]) -> Iterator[Table]:
    rows = [
        {
            "Scenario": diagram.scenario if len(diagrams) > 1 else "",
            "Kind": point.kind,
            "Value": figure(point.value, 6),
            "R0": figure(point.R0, 6) if pd.notna(point.R0) else "",
            "Shown": figure(point.shown, 6),
        }
        for diagram in diagrams
        for point in diagram.specials.itertuples()
    ]
    settings = diagrams[0].settings
    caption = f"The bifurcations. The value is that of {settings['parameter']}, and {settings['label']} is shown."
    yield from table_of(("bifurcations",), caption, rows)
