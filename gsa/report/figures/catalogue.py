"""Which figures a result gets. Their number grows with the outputs, up to a limit, and not with the scenarios."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from gsa.report.figures import captions, fans, groups, heatmaps, rankings, scatter, spread, style, tornado
from gsa.report.groups import group_indices
from gsa.report.sections import Entry
from gsa.report.view import MOST_INDEXED, MOST_OUTPUTS, View, measure

_MOST_SERIES = 8
_MOST_COLUMNS = 32  # of a heatmap
_MOST_IN_TORNADO = 3  # scenarios
_MOST_IN_CONVERGENCE = 6  # outputs
_ROUNDING = 1e-9  # relative: an output that spreads less than this is constant


def on_axes(size: tuple[float, ...], draw: Callable[..., None], *args: Any) -> Callable[[Figure], None]:
    """`size` is the height, and perhaps the width."""
    return partial(_on_axes, size, draw, args)


def _on_axes(size: tuple[float, ...], draw: Callable[..., None], args: tuple[Any, ...], figure: Figure) -> None:
    draw(style.one_panel(figure, *size), *args)


def catalogue(view: View) -> Iterator[Entry]:
    for method in view.methods:
        yield from _of_scalars(view, method)
        yield from _of_series(view, method)
        yield from _of_indexed(view, method)
    yield from _scatters(view)
    yield from _uncertainty(view)
    yield from _by_group(view)
    yield from _comparisons(view)
    yield from _convergence(view)


def with_indices(view: View, method: str, scenario: str = "", elements: bool = False) -> list[str]:
    """The outputs that have one index for each parameter; and after them, if asked, the `elements` of indexed ones."""
    names = [*view.single_scalars, *view.single_series]
    if elements:
        names += [name for output in view.indexed for name in output.elements]
    return [name for name in names if view.indices(method, name, scenario).value.notna().any()]


def _of_scalars(view: View, method: str) -> Iterator[Entry]:
    outputs = with_indices(view, method)
    for output in outputs[:MOST_OUTPUTS]:
        yield from _of_output(view, method, output)
    if not outputs:
        return

    columns = outputs[:_MOST_COLUMNS]
    size = heatmaps.size(style.shown(view, len(view.ranked(method, outputs[0]))), len(columns))
    caption = f"The {measure(method).name} of each parameter for each output{view.where()}. "
    caption += captions.of_method(view, method)
    yield Entry(("heatmap", method), caption, on_axes(size, heatmaps.by_output, view, method, columns, view.lead))


def _of_output(view: View, method: str, output: str) -> Iterator[Entry]:
    name = measure(method).name
    every = len(view.ranked(method, output))
    count = style.shown(view, every)
    source = captions.of_method(view, method, output)
    which = "each parameter" if count == every else f"the leading {count} of {every} parameters"

    scenarios = view.scenarios if len(view.scenarios) <= _MOST_IN_TORNADO else [view.lead]
    where = view.where() if len(scenarios) == 1 else ""
    draw = on_axes((tornado.height(count, len(scenarios)),), tornado.tornado, view, method, output, scenarios)
    caption = f"The {name} of {which} for {output}{where}, largest first. {source}"
    yield Entry(("tornado", method, output), caption, draw)

    if len(view.scenarios) > 1:
        differences = [] if method == "local" else view.manifest["differences"]
        columns = [*view.scenarios, *differences][:_MOST_COLUMNS]
        draw = on_axes(heatmaps.size(count, len(columns)), heatmaps.by_scenario, view, method, output, columns)
        caption = f"The {name} for {output} in each scenario. A grey cell has no index, as when a parameter is fixed."
        yield Entry(("heatmap", method, output, "scenarios"), f"{caption} {source}", draw)

    if view.indices(method, output, index="S2").value.notna().any():
        shown = len(heatmaps.interacting(view, output))
        draw = on_axes(heatmaps.size(shown, shown - 1), heatmaps.interactions, view, output)
        caption = f"The share of the variance of {output} that is due to each pair (S2). {source}"
        yield Entry(("interactions", output), caption, draw)


def _of_series(view: View, method: str) -> Iterator[Entry]:
    name = measure(method).name
    for output in view.single_series[:_MOST_SERIES]:
        count = view.indices(method, output, over_time=True).dropna(subset="value").parameter.nunique()
        if count:
            draw = on_axes(
                (heatmaps.height(style.shown(view, count)),), heatmaps.over_time, view, method, output, view.lead
            )
            caption = f"The {name} for {output} at each time{view.where()}. Grey marks times with no index."
            yield Entry(("heatmap", method, output), f"{caption} {captions.of_method(view, method, output)}", draw)


def _of_indexed(view: View, method: str) -> Iterator[Entry]:
    for output in view.indexed[:MOST_INDEXED]:
        if count := style.shown(view, len(group_indices(view, method, output).values)):
            draw = on_axes(heatmaps.size_by_group(count, output), heatmaps.by_group, view, method, output, view.lead)
            caption = f"The {measure(method).name} for {output.name} in each group{view.where()}. Grey marks no index."
            caption += f" {captions.of_method(view, method, output.name)}"
            yield Entry(("heatmap", method, output.name), caption, draw)


def _scatters(view: View) -> Iterator[Entry]:
    for output in view.single_scalars[:MOST_OUTPUTS] or view.scalars[:1]:
        if parameters := scatter.leading(view, output):
            caption = f"{output} against its leading parameters{view.where()}, with a point for each run"
            if len(view.runs(output)) > scatter.MOST_POINTS:
                caption += f" of a random {scatter.MOST_POINTS:,}"
            if "prcc" in view.methods:
                caption += ". Below are their ranks, less what the other parameters explain; PRCC is their correlation"
            draw = partial(scatter.against_leaders, view=view, output=output, parameters=parameters)
            yield Entry(("scatter", output), f"{caption}. {captions.of_sample(view, output)}", draw)


def _by_group(view: View) -> Iterator[Entry]:
    for output in view.indexed[:MOST_INDEXED]:
        caption = f"{output.name} in each group{', over time' if output.series else ''}."
        if len(view.scenarios) > groups.MOST_SCENARIOS:
            caption += f" uncertainty.csv has all {len(view.scenarios):,} scenarios."
        if output.series and len(view.result.samples):
            caption += " Medians and bands are pointwise, so no run need follow them."
        caption += f" {captions.of_sample(view, output.name)}"
        draw = groups.over_time if output.series else groups.by_group
        yield Entry(("groups", output.name), caption, partial(draw, view=view, output=output))


def _uncertainty(view: View) -> Iterator[Entry]:
    with_histogram = view.r0s or view.single_scalars[:1]
    for output in view.single_scalars[:MOST_OUTPUTS]:
        if len(view.scenarios) > 1:
            draw = partial(spread.by_scenario, view=view, output=output)
            yield Entry(("scenarios", output), f"{output} in each scenario. {captions.of_sample(view, output)}", draw)
        elif output in with_histogram and _varies(view, output):
            draw = partial(spread.distribution, view=view, output=output)
            yield Entry(("distribution", output), f"A histogram of {output}. {captions.of_sample(view, output)}", draw)
    for output in view.single_series[:_MOST_SERIES]:
        caption = f"{fans.caption(view, output)} {captions.of_sample(view, output)}"
        yield Entry(("fan", output), caption, partial(fans.fan, view=view, output=output))


def _varies(view: View, output: str) -> bool:
    row = view.uncertainty(output).iloc[0]
    return row.q975 - row.q025 > _ROUNDING * abs(row["median"])


def _comparisons(view: View) -> Iterator[Entry]:
    for output in view.single_scalars[:MOST_OUTPUTS]:
        if len(methods := rankings.compared(view.comparison(output))) > 1:
            caption = (
                f"The rankings for {output} side by side. Red parameters matter more globally, and blue ones less."
                " A rank with = is shared by parameters that cannot be told apart. "
                + captions.of_methods(view, methods)
            )
            yield Entry(("comparison", output), caption, partial(rankings.comparison, view=view, output=output))


def _convergence(view: View) -> Iterator[Entry]:
    advice = "The sample is large enough when the lines have levelled off and the bands that matter have parted."
    table = view.result.convergence
    for method in view.methods:
        rows = table[(table.scenario == view.lead) & (table.method == method) & table.value.notna()]
        present = set(rows.output)
        # One element stands for each indexed output.
        firsts = (next((name for name in whole.elements if name in present), "") for whole in view.indexed)
        outputs = [output for output in (*view.single_scalars, *firsts) if output in present]
        if outputs:
            source = captions.of_method(view, method)
            draw = partial(rankings.convergence, view=view, method=method, outputs=outputs[:_MOST_IN_CONVERGENCE])
            yield Entry(("convergence", method), f"{measure(method).name} as the sample grows. {advice} {source}", draw)
