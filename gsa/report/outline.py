"""The sections of a result's report, in their order."""

from collections.abc import Iterator, Sequence
from functools import cache

from gsa.report import findings, groups, summary, tables
from gsa.report.methods import equation_sections, methods_sentences
from gsa.report.notation import labelled_mathml
from gsa.report.parameters import parameter_tables
from gsa.report.scenarios import scenario_section
from gsa.report.sections import Contribution, Entry, Part, Report, Section
from gsa.report.view import MOST_INDEXED, MOST_OUTPUTS, Indexed, View

_MOST_IN_TERMINAL = 6  # scalar outputs
_MOST_SERIES = 6  # that get sentences

_UNCERTAINTY, _RANKINGS, _SENSITIVITY, _SAMPLE = "Uncertainty", "The methods compared", "Sensitivity", "The sample"
_HEADING_OF_FIGURE = {
    **dict.fromkeys(("scenarios", "distribution", "fan", "groups"), _UNCERTAINTY),
    "comparison": _RANKINGS,
    "convergence": _SAMPLE,
}


def outline(view: View, contributions: Sequence[Contribution]) -> Report:
    supplied = [name for contribution in contributions for name in contribution.supplied]
    methods = [sentence for contribution in contributions for sentence in contribution.methods]
    answers_first = sorted(contributions, key=lambda contribution: not contribution.is_answer)
    sections = [
        *scenario_section(view),
        *(section for contribution in answers_first for section in contribution.sections),
        *_of_outputs(view),
        *_of_figures_and_tables(view),
        *equation_sections(view),
        Section("Parameters", tables=parameter_tables(view, supplied), part=Part.MODEL),
        Section("Methods", methods_sentences(view, methods), part=Part.METHODS),
    ]
    manifest = view.manifest
    mathml = labelled_mathml(manifest["model"].get("parameters", {}))
    return Report(manifest["title"], sections, view.result.warnings, manifest["model"].get("title", ""), mathml)


def _of_outputs(view: View) -> Iterator[Section]:
    for i, output in enumerate(view.single_scalars[:MOST_OUTPUTS]):
        lines = summary.of_scalar(view, output) if i < _MOST_IN_TERMINAL else ()
        yield Section(output + view.where(), findings.of_scalar(view, output), summary=lines)
    indexed = view.indexed[:MOST_INDEXED]
    yield from (_of_indexed(view, output, None) for output in indexed if not output.series)
    # The terminal shows these only if there is no scalar output to show.
    lines_of_rest = () if view.scalars else None
    for output in view.single_series[:_MOST_SERIES]:
        yield Section(f"{output} over time{view.where()}", findings.of_series(view, output), summary=lines_of_rest)
    yield from (_of_indexed(view, output, lines_of_rest) for output in indexed if output.series)


def _of_indexed(view: View, output: Indexed, lines: Sequence[str] | None) -> Section:
    heading = f"{output.name} by {' and '.join(output.over)}{' over time' if output.series else ''}{view.where()}"
    return Section(heading, groups.of_indexed(view, output), summary=lines)


def _of_figures_and_tables(view: View) -> Iterator[Section]:
    """The comparisons come before the detail."""

    @cache
    def entries() -> list[Entry]:
        from gsa.report.figures.catalogue import catalogue

        return list(catalogue(view))

    def figures(heading: str) -> Iterator[Entry]:
        yield from (entry for entry in entries() if _HEADING_OF_FIGURE.get(entry.name[0], _SENSITIVITY) == heading)

    yield Section(_UNCERTAINTY, figures=figures(_UNCERTAINTY), tables=tables.uncertainty_tables(view))
    yield Section(_RANKINGS, figures=figures(_RANKINGS))
    yield Section(_SENSITIVITY, figures=figures(_SENSITIVITY), tables=tables.index_tables(view))
    lines = () if view.scalars else None
    yield Section(_SAMPLE, findings.of_sample(view), figures(_SAMPLE), summary=lines)
