"""The tables that describe the sample itself: uncertainty, samples, trajectories and ranking."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gsa.engine.outputs import R0, Output
from gsa.engine.status import (
    BELOW_NOISE,
    HINTS,
    PEAK_AT_START,
    R0_REMARKS,
    REASONS,
    REMARKS,
    REMEDIES,
    WENT_NEGATIVE,
    Status,
)
from gsa.model.graph import ONE, Array, apply, walk
from gsa.progress import tracked
from gsa.results.means import mean_warnings
from gsa.results.negatives import negative_warning
from gsa.results.stored_runs import StoredRuns, has_plateau, independent_rows
from gsa.results.tables import LAYOUTS
from gsa.results.uncertainty import BASELINE_ONLY, Sample, conditional, uncertainty_rows
from gsa.sampling.space import Space

THRESHOLD = "R0 > 1"
_TRAJECTORIES = 30  # the runs of each series that are kept whole
_BLOCKS = 4096  # of the design that are made at a time, so that the rows which are left out never fill the memory

# Scenarios tie if they are within the solver's noise. Both limits on that are relative to the best value.
_WIDEST_TIE = 1e-4  # since the noise is absolute, and would swamp an output that is tiny in some runs
_ROUNDING = 1e-14


def _difference(first: dict[Output, Sample], second: dict[Output, Sample]) -> dict[Output, Sample]:
    return {
        output: Sample(sample.baseline - second[output].baseline, sample.values - second[output].values, [])
        for output, sample in first.items()
    }


def _above_one(r0: Sample) -> Sample:
    """1 where it is and 0 where it is not. A failed run stays NaN."""
    return Sample(np.heaviside(r0.baseline - 1, 0), np.heaviside(r0.values - 1, 0), r0.notes)


class Summaries:
    """Reads each scenario's draws once, and keeps only their scalars."""

    def __init__(self, stored: StoredRuns) -> None:
        self.stored = stored
        self.study = stored.study
        self.columns = stored.columns
        self.design = stored.plan.main
        self.sampled = self.design.preference > 0
        self.warnings: list[str] = []
        self._scalars: dict[str, Array] = {}
        self._first_runs: dict[str, Array] = {}
        self._statuses: dict[str, Array] = {}
        # By output and remark, the count and the warning of the scenario that has the most such runs.
        self._remarks: dict[tuple[str, str], tuple[int, str]] = {}

        self.uncertainty = self._uncertainty()
        self.warnings += [warning for _, warning in self._remarks.values()]
        self.warnings += negative_warning(stored.plan, self._statuses)
        self.warnings += mean_warnings(self.uncertainty)

    def _uncertainty(self) -> pd.DataFrame:
        scenarios = self.stored.plan.scenarios
        differences = self.study.differences
        references = {name: self._read(name) for name in dict.fromkeys(second for _, second in differences.values())}

        frames = {}
        for name in tracked(scenarios, "Summarising"):
            samples = references.get(name) or self._read(name)
            frames[name] = self._rows(name, samples, is_difference=False)
            for difference, (first, second) in differences.items():
                if first == name:
                    paired = _difference(samples, references[second])
                    frames[difference] = self._rows(difference, paired, is_difference=True)
        return pd.concat([frames[name] for name in (*scenarios, *differences)], ignore_index=True)

    def _read(self, scenario: str) -> dict[Output, Sample]:
        baseline = self.stored.baseline(scenario)
        draws = self.stored.draws(scenario) if self.sampled else baseline
        self._scalars[scenario] = draws.values[:, self.columns.scalars]
        self._statuses[scenario] = draws.status
        values = draws.values if self.sampled else draws.values[:0]
        self._first_runs[scenario] = values[:_TRAJECTORIES].copy()
        plateaus = np.count_nonzero(has_plateau(draws), axis=0).tolist()
        adds_threshold = all(output.name != THRESHOLD for output in self.columns.outputs)

        samples = {}
        for j, (output, span) in enumerate(zip(self.columns.outputs, self.columns.spans, strict=True)):
            notes = []
            shares_plateau = plateaus[j] and has_plateau(baseline)[0, j]
            if baseline.failed[0, j] and not shares_plateau:
                self.warnings.append(f"'{output.name}' has no value at the baseline: {baseline.reason(0, j)}.")
                notes.append(f"the baseline failed: {baseline.reason(0, j)}")
            notes += self._notes(scenario, output, draws.status[:, j], plateaus[j])

            samples[output] = Sample(baseline.values[0, span], values[:, span], notes, plateaus[j])
            if output.node is R0 and adds_threshold:
                samples.setdefault(Output(THRESHOLD, apply("lt", ONE, R0), False), _above_one(samples[output]))
        return samples

    def _notes(self, scenario: str, output: Output, status: Array, plateaus: int) -> list[str]:
        notes = []
        for remark, count, advice in _remarks(output, status, plateaus):
            note = f"{remark} in {count:,} of {len(status):,} runs" if self.sampled else remark
            notes.append(note)

            most_so_far, _ = self._remarks.get((output.name, remark), (0, ""))
            if advice is not None and count > most_so_far:
                warning = f"For '{output.name}', {note}{self._where(scenario)}. {advice}".rstrip()
                self._remarks[output.name, remark] = count, warning
        return notes

    def _where(self, scenario: str) -> str:
        if len(self.study.scenarios) == 1:
            return ""
        return f" of '{scenario}'" if self.sampled else f" in '{scenario}'"

    def _rows(self, scenario: str, samples: dict[Output, Sample], is_difference: bool) -> pd.DataFrame:
        spaces = [self.stored.plan.scenarios[name].space for name in self.study.differences.get(scenario, [scenario])]
        frames = []
        for output, sample in samples.items():
            sample = sample._replace(worth=min(space.worth(len(sample.values)) for space in spaces))
            is_share = output.is_condition and not is_difference
            times = self.columns.times if output.series else np.array([np.nan])
            frames.append(uncertainty_rows(scenario, output.name, times, sample, is_share, output.is_condition))
        return pd.concat(frames)

    def samples(self) -> pd.DataFrame | None:
        if not self.sampled:
            return None
        rows = independent_rows(self.design, self.design.blocks)
        outputs = self.columns.name[self.columns.scalars]
        frames = []
        for name, scenario in self.stored.plan.scenarios.items():
            columns = self._inputs(scenario.space) | dict(zip(outputs, self._scalars[name].T, strict=True))
            frames.append(samples_frame(name, rows, columns))
        return pd.concat(frames, ignore_index=True)

    def trajectories(self) -> pd.DataFrame | None:
        """Runs are numbered as in `samples`. One that failed has no rows."""
        numbers = independent_rows(self.design, _TRAJECTORIES) + 1
        times = self.columns.times
        frames = []
        for scenario in self.stored.plan.scenarios:
            for output, span in zip(self.columns.outputs, self.columns.spans, strict=True):
                values = self._first_runs[scenario][:, span]
                kept = np.flatnonzero(~np.isnan(values[:, 0]))
                if output.series and len(kept):
                    frame = {"scenario": scenario, "output": output.name, "run": np.repeat(numbers[kept], len(times))}
                    frames.append(
                        pd.DataFrame(frame | {"time": np.tile(times, len(kept)), "value": values[kept].ravel()})
                    )
        return pd.concat(frames, ignore_index=True) if frames else None

    def _inputs(self, space: Space) -> dict[str, Array]:
        """The sampled parameters in the independent runs of the design."""
        design = self.design
        parts = []
        for start in range(0, design.blocks, _BLOCKS):
            blocks = min(_BLOCKS, design.blocks - start)
            values = design.independent_values(space, start, start + blocks)
            size = blocks * len(design.independent_rows)
            parts.append([np.broadcast_to(values[name], size) for name in self.study.sampled])
        return dict(zip(self.study.sampled, np.concatenate(parts, axis=1), strict=True))

    def ranking(self) -> pd.DataFrame | None:
        scenarios = list(self.stored.plan.scenarios)
        if len(scenarios) < 2 or not len(self.columns.scalars):
            return None
        noise = np.max([self.stored.noise(name) for name in self._scalars], axis=0)
        values = np.array([self._scalars[name] for name in scenarios])  # (scenarios, runs, scalar outputs)

        frames = []
        for column, y in zip(self.columns.scalars, values.transpose(2, 0, 1), strict=True):
            complete = y[:, ~np.isnan(y).any(axis=0)]
            note = conditional(complete.shape[1], y.shape[1]) or ("" if self.sampled else BASELINE_ONLY)
            frame = {
                "output": self.columns.name[column],
                "scenario": scenarios,
                "share_lowest": _share_lowest(complete, noise[column]),
                "share_highest": _share_lowest(-complete, noise[column]),
                "note": note,
            }
            frames.append(pd.DataFrame(frame))
        return pd.concat(frames, ignore_index=True)


def _remarks(output: Output, status: Array, plateaus: int) -> Iterator[tuple[str, int, str | None]]:
    """Each with its number of runs, and the advice for its warning. That is None if a note is enough."""
    if plateaus:
        advice = REMEDIES[Status.NO_DISTINCT_PEAK]
        if plateaus < len(status):
            advice = f"Its statistics and indices are those of the other runs. {advice}"
        yield REASONS[Status.NO_DISTINCT_PEAK], plateaus, advice

    only_noted = BELOW_NOISE | R0_REMARKS | WENT_NEGATIVE  # the last two have fuller warnings elsewhere
    if not any(node.op == "peak_time" for node in walk([output.node])):
        only_noted |= PEAK_AT_START  # the height of a peak is right wherever it lies
    for bit, remark in REMARKS.items():
        if count := int(np.count_nonzero(status & bit)):
            yield remark, count, None if bit & only_noted else HINTS.get(bit, "")


def samples_frame(scenario: str, rows: Array, columns: dict[str, Any]) -> pd.DataFrame:
    headings = LAYOUTS["samples"].headings(list(columns))
    renamed = {headings[name]: column for name, column in columns.items()}
    return pd.DataFrame({"scenario": scenario, "run": rows + 1, **renamed})


def _share_lowest(y: Array, noise: float) -> Array | float:
    """The share of the runs in which each scenario is the lowest. `y` is (scenarios, runs), and ties split a run."""
    if not y.size:
        return np.nan
    lowest = y.min(axis=0)
    tolerance = np.minimum(noise, _WIDEST_TIE * np.abs(lowest)) + _ROUNDING * np.abs(lowest)
    wins = y - lowest <= tolerance
    return (wins / wins.sum(axis=0)).mean(axis=1)
