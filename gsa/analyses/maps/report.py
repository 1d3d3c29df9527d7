"""What the report says of a map."""

from collections.abc import Iterator

import numpy as np

from gsa.analyses.maps.tables import layer
from gsa.report.notation import limits
from gsa.report.sections import Contribution, Entry, Section
from gsa.report.view import View

_MOST_SCENARIOS = 4  # that each get a sentence


def contribution(view: View) -> Contribution:
    layout = view.manifest["map"]
    method = f"Each of {layout['places']:,} places was evaluated on one Latin hypercube of {layout['samples']:,} runs."
    return Contribution(
        sections=[Section("Map", _sentences(view), _figures(view))],
        methods=[method] if layout["samples"] else [],
        supplied=layout["parameters"],
    )


def _sentences(view: View) -> Iterator[str]:
    scenarios = view.scenarios if len(view.scenarios) <= _MOST_SCENARIOS else [view.lead]
    for output in view.leading_scalars:
        for scenario in scenarios:
            values = layer(view.result, scenario, output, "baseline")
            values = values[~np.isnan(values)]
            if len(values) and not view.is_share(output):
                what = output + view.where(scenario)
                extent = limits(values.min(), values.max())
                above = f", and is above 1 at {(values > 1).sum():,}" if output in view.r0s else ""
                yield f"At the baseline, {what} runs from {extent} over {len(values):,} places{above}."


def _figures(view: View) -> Iterator[Entry]:
    from gsa.analyses.maps.figures import entries

    yield from entries(view)
