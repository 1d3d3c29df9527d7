"""Which figures a result gets. Their number grows with the outputs, up to a limit, and not with the scenarios."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gsa.files.writing import FileNames
from gsa.report.figures import heatmaps, rankings, spread, style, tornado
from gsa.report.sections import Entry
from gsa.report.view import MOST_OUTPUTS, View, measure

_MOST_SERIES = 8
_MOST_COLUMNS = 32


def on_axes(size: tuple[float, ...], draw: Callable[..., None], *args: Any) -> Callable[[Figure], None]:
    """`size` is the height, and perhaps the width."""
    return lambda figure: draw(style.one_panel(figure, *size), *args)


def save_figures(entries: Iterable[Entry], folder: Path) -> list[tuple[Path, str]]:
    """Each as PNG and PDF. Returns the PNG files with their captions."""
    names, saved = FileNames(), []
    folder.mkdir(exist_ok=True)
    with style.theme():
        for entry in entries:
            figure, name = Figure(dpi=200), names(*entry.name)
            FigureCanvasAgg(figure)
            figure.set_layout_engine("constrained")
            entry.draw(figure)
            figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
            figure.set_layout_engine(None)  # or each file would be drawn twice, to lay it out again
            figure.savefig(folder / f"{name}.png", dpi=200, pil_kwargs={"compress_level": 3})
            figure.savefig(folder / f"{name}.pdf", dpi=200, metadata={"CreationDate": None})
            saved.append((folder / f"{name}.png", entry.caption))
    return saved


def catalogue(view: View) -> Iterator[Entry]:
    for method in view.methods:
        yield from _of_scalars(view, method)
        yield from _of_series(view, method)
    yield from _uncertainty(view)
    yield from _trust(view)


def with_indices(view: View, method: str, scenario: str = "") -> list[str]:
    """The outputs that have one index for each parameter."""
    return [name for name in (*view.scalars, *view.series) if view.indices(method, name, scenario).value.notna().any()]


def _of_scalars(view: View, method: str) -> Iterator[Entry]:
    name, outputs = measure(method).name, with_indices(view, method)
    scenarios = view.scenarios if len(view.scenarios) <= 3 else [view.lead]
    everyone = [*view.scenarios, *(view.manifest["differences"] if method != "local" else ())][:_MOST_COLUMNS]
    for output in outputs[:MOST_OUTPUTS]:
        count, where = len(view.ranked(method, output)), view.where() * (len(scenarios) == 1)
        draw = on_axes((tornado.height(count, len(scenarios)),), tornado.tornado, view, method, output, scenarios)
        yield Entry(
            ("tornado", method, output), f"The {name} of each parameter for {output}{where}, largest first.", draw
        )
        if len(view.scenarios) > 1:
            draw = on_axes(heatmaps.size(count, len(everyone)), heatmaps.by_scenario, view, method, output, everyone)
            caption = (
                f"The {name} for {output} in each scenario. A grey cell has no index, as when a parameter is fixed."
            )
            yield Entry(("heatmap", method, output, "scenarios"), caption, draw)
        if view.indices(method, output, index="S2").value.notna().any():
            draw = on_axes(heatmaps.size(min(count, 12), min(count, 12) - 1), heatmaps.interactions, view, output)
            yield Entry(
                ("interactions", output), f"The share of the variance of {output} that is due to each pair.", draw
            )
    if outputs:
        size = heatmaps.size(len(view.ranked(method, outputs[0])), min(len(outputs), _MOST_COLUMNS))
        draw = on_axes(size, heatmaps.by_output, view, method, outputs[:_MOST_COLUMNS], view.lead)
        yield Entry(("heatmap", method), f"The {name} of each parameter for each output{view.where()}.", draw)


def _of_series(view: View, method: str) -> Iterator[Entry]:
    for output in view.series[:_MOST_SERIES]:
        if count := view.indices(method, output, over_time=True).dropna(subset="value").parameter.nunique():
            draw = on_axes(heatmaps.size(count, 1)[:1], heatmaps.over_time, view, method, output, view.lead)
            caption = (
                f"The {measure(method).name} for {output} at each time{view.where()}. Grey marks times with no index."
            )
            yield Entry(("heatmap", method, output), caption, draw)


def _uncertainty(view: View) -> Iterator[Entry]:
    for output in view.scalars[:MOST_OUTPUTS]:
        row = view.uncertainty(output).iloc[0]
        if len(view.scenarios) > 1:
            yield Entry(
                ("scenarios", output),
                f"{output} in each scenario.",
                partial(spread.by_scenario, view=view, output=output),
            )
        elif output in (view.r0s or view.scalars[:1]) and row.q975 - row.q025 > 1e-9 * abs(row["median"]):
            yield Entry(
                ("distribution", output),
                f"{output} over the sample.",
                partial(spread.distribution, view=view, output=output),
            )
    for output in view.series[:_MOST_SERIES]:
        yield Entry(("fan", output), f"{output} over time.", partial(spread.fan, view=view, output=output))


def _trust(view: View) -> Iterator[Entry]:
    table, history = view.result.comparison, view.result.convergence
    for output in view.scalars[:MOST_OUTPUTS]:
        ranks = table[(table.scenario == view.lead) & (table.output == output)][
            ["rank_local", "rank_prcc", "rank_sobol"]
        ]
        if ranks.notna().any().sum() > 1:
            caption = (
                f"The rankings for {output} side by side. Red parameters matter more globally, and blue ones less."
                " A rank with = is shared by parameters that cannot be told apart."
            )
            yield Entry(("comparison", output), caption, partial(rankings.comparison, view=view, output=output))
    for method in view.methods:
        rows = history[(history.scenario == view.lead) & (history.method == method) & history.value.notna()]
        if outputs := [output for output in view.scalars if (rows.output == output).any()][:6]:
            caption = (
                "The sample is large enough when the lines have levelled off and the bands that matter have parted."
            )
            yield Entry(
                ("convergence", method),
                caption,
                partial(rankings.convergence, view=view, method=method, outputs=outputs),
            )
