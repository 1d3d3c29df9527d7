"""Figures of a `Result`, on axes of your own. `top` is the most parameters that a figure shows."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from matplotlib.axes import Axes

from gsa.errors import refuse
from gsa.pipeline.result import Result
from gsa.report.figures import fans, heatmaps, spread, style
from gsa.report.figures import scatter as points
from gsa.report.figures import tornado as bars
from gsa.report.figures.catalogue import with_indices
from gsa.report.figures.fitting import fit
from gsa.report.groups import group_indices
from gsa.report.view import View

__all__ = ["bands", "heatmap", "scatter", "tornado"]


def _view(result: Result, top: int | None = None) -> View:
    if not isinstance(result, Result):
        raise refuse("plot", f"a {type(result).__name__} is not a Result", "Give what gsa.run or gsa.load returns.")
    view = View(result)
    if top is not None:
        if not isinstance(top, Integral) or isinstance(top, bool) or top < 1:
            raise refuse("top", f"{top!r} is not allowed", "Give a whole number, 1 or more.")
        view.figures = view.figures.model_copy(update={"top": int(top)})
    return view


def _chosen(view: View, method: str | None, scenario: str | None) -> tuple[str, str]:
    scenarios = [view.lead, *view.scenarios, *view.manifest["differences"]]
    return view.choose("method", method, view.methods), view.choose("scenario", scenario, scenarios)


@contextmanager
def _axes(view: View, ax: Axes | None, height: float, width: float = style.WIDTH) -> Iterator[Axes]:
    """The caller's own, under the caller's own settings; or else new ones, as the study's [figures] has them."""
    if ax is not None:
        yield ax
        if not view.figures.titles:
            ax.title.set_text("")
        return

    from matplotlib import pyplot

    with style.theme(view.figures):
        figure, new = pyplot.subplots(figsize=(width, height), layout="constrained")
        yield new
        fit(figure, view.figures)


def tornado(
    result: Result,
    output: str | None = None,
    *,
    method: str | None = None,
    scenario: str | None = None,
    top: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The indices of one scalar output as bars, largest first, with their intervals.

    By default: the first output, and the first method in the study's report.
    """
    view = _view(result, top)
    method, scenario = _chosen(view, method, scenario)
    output = view.choose("output with indices", output, with_indices(view, method, scenario, elements=True))
    with _axes(view, ax, bars.height(style.shown(view, len(view.ranked(method, output, scenario))))) as ax:
        bars.tornado(ax, view, method, output, [scenario])
    return ax


def heatmap(
    result: Result,
    output: str | None = None,
    *,
    method: str | None = None,
    scenario: str | None = None,
    top: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Parameters against the scalar outputs; against time, if `output` names a series; or against its groups."""
    view = _view(result, top)
    method, scenario = _chosen(view, method, scenario)
    scalars = with_indices(view, method, scenario, elements=bool(output))
    named = view.series if output else view.single_series
    series = [name for name in named if view.indices(method, name, scenario, over_time=True).value.notna().any()]
    indexed = {whole.name: whole for whole in view.indexed if len(group_indices(view, method, whole, scenario).values)}
    chosen = view.choose("output with indices", output, [*scalars, *series, *indexed])
    count = style.shown(view, view.indices(method, chosen, scenario, over_time=chosen in series).parameter.nunique())

    if chosen not in (*scalars, *series):
        count = style.shown(view, len(group_indices(view, method, indexed[chosen], scenario).values))
        with _axes(view, ax, *heatmaps.size_by_group(count, indexed[chosen])) as ax:
            heatmaps.by_group(ax, view, method, indexed[chosen], scenario)
    elif chosen in series and (output or not scalars):
        with _axes(view, ax, heatmaps.height(count)) as ax:
            heatmaps.over_time(ax, view, method, chosen, scenario)
    else:
        outputs = [output] if output else scalars
        with _axes(view, ax, *heatmaps.size(count, len(outputs))) as ax:
            heatmaps.by_output(ax, view, method, outputs, scenario)
    return ax


def scatter(
    result: Result,
    output: str | None = None,
    parameter: str | None = None,
    *,
    residuals: bool = False,
    scenario: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A scalar output against a parameter, run by run; or the `residuals` of their ranks, whose correlation is PRCC.

    By default: the first output, and its leading parameter.
    """
    view = _view(result)
    if output in view.series or not view.scalars:
        raise refuse("plot", "a scatter plot needs a scalar output", "For a series, use gsa.plot.bands.")
    scenario = view.choose("scenario", scenario, [view.lead, *view.scenarios])
    output = view.choose("scalar output", output, view.scalars)
    if not (varying := points.varying(view, output, scenario)):
        message = f"the result has no sample of '{output}'{view.where(scenario)} in which a parameter varies"
        raise refuse("plot", message, "Give the study [ranges], and a method such as [prcc].")
    leaders = [name for name in points.leading(view, output) if name in varying]
    parameter = view.choose("varying parameter", parameter, list(dict.fromkeys([*leaders, *varying])))

    with _axes(view, ax, 3.6, 4.4) as ax:
        (points.residuals if residuals else points.plain)(ax, view, output, parameter, scenario)
        ax.set_title(style.title(view, f"Runs of {style.label(view, output)}", output, scenario))
    return ax


def bands(
    result: Result,
    output: str | None = None,
    *,
    scenario: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A series over time: its pointwise median, bands that hold 50% and 95% of the runs, and some single runs.

    By default: the first series, in all scenarios.
    """
    view = _view(result)
    if output in view.scalars or not view.series:
        raise refuse("plot", "bands need an output that is a series", "For a scalar, use gsa.plot.scatter.")
    output = view.choose("series", output, view.series)
    scenarios = view.scenarios[: spread.MOST_SCENARIOS]
    if scenario is not None:
        scenarios = [view.choose("scenario", scenario, [*view.scenarios, *view.manifest["differences"]])]

    with _axes(view, ax, *fans.size(len(scenarios))) as ax:
        fans.bands(ax, view, output, scenarios)
    return ax
