"""The tables that describe the sample itself: uncertainty, samples and ranking."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsa.engine.outputs import R0, Columns, Output
from gsa.engine.status import (
    BELOW_NOISE,
    HINTS,
    PEAK_AT_START,
    R0_REMARKS,
    REASONS,
    REMARKS,
    REMEDIES,
    WENT_NEGATIVE,
    Outcome,
    Status,
)
from gsa.model.graph import ONE, Array, apply, walk
from gsa.results.means import mean_doubts, mean_warnings, paired_interval
from gsa.results.negatives import negative_warning
from gsa.results.stored_runs import StoredRuns, has_plateau, independent_rows
from gsa.results.tables import LAYOUTS

THRESHOLD = "R0 > 1"
_STATISTICS = LAYOUTS["uncertainty"].columns[5:-1]
_BLOCKS = 4096


def conditional(left: int, runs: int) -> str:
    return f"conditional on the runs that did not fail ({runs - left:,} of {runs:,} failed)" if left < runs else ""


def statistics(y: Array, is_share: bool = False) -> Array:
    """The mean with its 95% interval, the sd and the quantiles of each column of `y`."""
    from scipy.special import stdtrit

    n, table = len(y), np.full((y.shape[1], len(_STATISTICS)), np.nan)
    for column, row in zip(y.T, table, strict=True) if n else ():
        ordered = np.sort(column)
        size = 2.0 ** np.frexp(max(-ordered[0], ordered[-1]))[1] / 2  # so that no square overflows
        row[0] = mean = ordered[0] if ordered[0] == ordered[-1] else (ordered / size).mean() * size
        row[4:] = np.interp(np.array([0.025, 0.25, 0.5, 0.75, 0.975]) * (n - 1), np.arange(n), ordered)
        if n > 1:
            row[3] = np.sqrt(np.sum((ordered / size - mean / size) ** 2) / (n - 1)) * size
            t = stdtrit(n - 1, 0.975)
            centre, half_width = mean, t * row[3] / np.sqrt(n)
            if is_share:  # Wilson's interval, which has a width even when no run crosses the threshold
                centre = (n * mean + t**2 / 2) / (n + t**2)
                half_width = t * np.sqrt(n * mean * (1 - mean) + t**2 / 4) / (n + t**2)
            row[1:3] = np.clip([centre - half_width, centre + half_width], *((0, 1) if is_share else (-np.inf, np.inf)))
    return table


class Sample(NamedTuple):
    """One output in one scenario."""

    baseline: Array  # (columns,)
    values: Array  # (runs, columns)
    notes: list[str]
    plateaus: int = 0  # runs that have no value, and yet did not fail


def uncertainty_rows(
    scenario: str, name: str, times: Array, sample: Sample, is_share: bool = False, is_condition: bool = False
) -> pd.DataFrame:
    failed = np.isnan(sample.values[:, 0])
    left = sample.values[~failed] if failed.any() else sample.values
    remark = conditional(len(left) + sample.plateaus, len(failed))
    notes = [*sample.notes, remark if len(failed) else "baseline only: nothing is sampled"]
    frame = {"scenario": scenario, "output": name, "time": times, "baseline": sample.baseline, "runs": len(left)}
    frame |= dict(zip(_STATISTICS, statistics(left, is_share).T, strict=True))
    if is_condition and not is_share and len(left) > 1:
        frame["mean_low"], frame["mean_high"] = paired_interval(left)
    doubts = [""] * len(times) if is_condition else mean_doubts(left)
    return pd.DataFrame(frame | {"note": ["; ".join(filter(None, [*notes, doubt])) for doubt in doubts]})


class Summaries:
    """Reads each scenario's draws once, and keeps only their scalars."""

    def __init__(self, stored: StoredRuns) -> None:
        self.stored, self.study, self.columns = stored, stored.study, stored.columns
        self.design = stored.plan.main
        self.sampled = self.design.preference > 0
        self.scalars: dict[str, Array] = {}
        self.warnings: list[str] = []
        self._statuses: dict[str, Array] = {}
        self._remarks: dict[tuple[str, str], tuple[int, str]] = {}  # each for the scenario with most such runs
        frames = {}
        references = {reference: self._samples(reference) for _, reference in self.study.differences.values()}
        for name in stored.plan.scenarios:
            samples = references.get(name) or self._samples(name)
            frames[name] = self._rows(name, samples, False)
            for difference, (first, second) in self.study.differences.items():
                if first == name:
                    other = references[second]
                    paired = {
                        o: Sample(s.baseline - other[o].baseline, s.values - other[o].values, [])
                        for o, s in samples.items()
                    }
                    frames[difference] = self._rows(difference, paired, True)
        self.warnings += [warning for _, warning in self._remarks.values()]
        self.warnings += negative_warning(stored.plan, self._statuses)
        self.uncertainty = pd.concat(
            [frames[n] for n in (*self.scalars_in_order, *self.study.differences)], ignore_index=True
        )
        self.warnings += mean_warnings(self.uncertainty)

    @property
    def scalars_in_order(self) -> dict[str, Array]:
        return {name: self.scalars[name] for name in self.stored.plan.scenarios}

    def _samples(self, scenario: str) -> dict[Output, Sample]:
        baseline = self.stored.baseline(scenario)
        draws = self.stored.draws(scenario) if self.sampled else baseline
        self.scalars[scenario] = draws.values[:, self.columns.scalars]
        self._statuses[scenario] = draws.status
        samples = {}
        for j, (output, span) in enumerate(zip(self.columns.outputs, self.columns.spans, strict=True)):
            plateaus = int(np.count_nonzero(has_plateau(draws)[:, j]))
            notes = list(self._notes(scenario, output, baseline, draws.status[:, j], plateaus, j))
            values = draws.values[: None if self.sampled else 0, span]
            sample = samples[output] = Sample(baseline.values[0, span], values, notes, plateaus)
            if output.node is R0 and not any(other.name == THRESHOLD for other in self.columns.outputs):
                at_baseline, in_runs = (np.heaviside(part - 1, 0) for part in (sample.baseline, sample.values))
                samples.setdefault(Output(THRESHOLD, apply("lt", ONE, R0), False), Sample(at_baseline, in_runs, notes))
        return samples

    def _notes(
        self, scenario: str, output: Output, baseline: Outcome, status: Array, plateaus: int, j: int
    ) -> Iterator[str]:
        def among(count: int) -> str:
            return f" in {count:,} of {len(status):,} runs" if self.sampled else ""

        def warn(remark: str, count: int, advice: str) -> None:
            where = f" of '{scenario}'" if self.sampled else f" in '{scenario}'"
            where *= len(self.study.scenarios) > 1
            if count > self._remarks.get((name, remark), (0, ""))[0]:
                self._remarks[name, remark] = count, f"For '{name}', {remark}{among(count)}{where}. {advice}".rstrip()

        name = output.name
        if baseline.failed[0, j] and not (plateaus and has_plateau(baseline)[0, j]):
            self.warnings.append(f"'{name}' has no value at the baseline: {baseline.reason(0, j)}.")
            yield f"the baseline failed: {baseline.reason(0, j)}"
        if plateaus:
            remark = REASONS[Status.NO_DISTINCT_PEAK]
            rest = "Its statistics and indices are those of the other runs. " * (plateaus < len(status))
            warn(remark, plateaus, rest + REMEDIES[Status.NO_DISTINCT_PEAK])
            yield remark + among(plateaus)

        # Negative states and R0 have fuller warnings of their own, and the height of a peak is right wherever it lies.
        is_timed = any(node.op == "peak_time" for node in walk([output.node]))
        only_noted = BELOW_NOISE | R0_REMARKS | WENT_NEGATIVE | (0 if is_timed else PEAK_AT_START)
        for bit, remark in REMARKS.items():
            if count := int(np.count_nonzero(status & bit)):
                if not bit & only_noted:
                    warn(remark, count, HINTS.get(bit, ""))
                yield remark + among(count)

    def _rows(self, scenario: str, samples: dict[Output, Sample], is_difference: bool) -> pd.DataFrame:
        frames = []
        for output, sample in samples.items():
            is_share = output.is_condition and not is_difference
            times = self.columns.times if output.series else np.array([np.nan])
            frames.append(uncertainty_rows(scenario, output.name, times, sample, is_share, output.is_condition))
        return pd.concat(frames)

    def samples(self) -> pd.DataFrame | None:
        if not self.sampled:
            return None
        design, frames = self.design, []
        for name, scenario in self.stored.plan.scenarios.items():
            parts = []
            for start in range(0, design.blocks, _BLOCKS):
                stop = min(start + _BLOCKS, design.blocks)
                values, rows = design.values(scenario.space, start, stop), independent_rows(design, stop - start)
                size = (stop - start) * design.block_rows
                parts.append([np.broadcast_to(values[axis], size)[rows] for axis in self.study.sampled])
            columns = dict(zip(self.study.sampled, np.concatenate(parts, axis=1), strict=True))
            columns |= dict(zip(self.columns.name[self.columns.scalars], self.scalars[name].T, strict=True))
            frames.append(samples_frame(name, independent_rows(design, design.blocks), columns))
        return pd.concat(frames, ignore_index=True)

    def ranking(self) -> pd.DataFrame | None:
        if len(self.scalars) < 2 or not len(self.columns.scalars):
            return None
        noise = np.max([self.stored.noise(name) for name in self.scalars], axis=0)
        values = np.array(list(self.scalars_in_order.values()))
        note = "" if self.sampled else "baseline only: nothing is sampled"
        return pd.concat(_ranking(self.columns, list(self.scalars_in_order), values, noise, note), ignore_index=True)


def samples_frame(scenario: str, rows: Array, columns: dict[str, Any]) -> pd.DataFrame:
    renamed = LAYOUTS["samples"].headings(list(columns))
    return pd.DataFrame(
        {"scenario": scenario, "run": rows + 1, **{renamed[n]: column for n, column in columns.items()}}
    )


def _ranking(columns: Columns, scenarios: list[str], values: Array, noise: Array, note: str) -> Iterator[pd.DataFrame]:
    """`values` is (scenarios, runs, scalar outputs). Values within the numerical noise of the best tie with it."""
    for column, y in zip(columns.scalars, values.transpose(2, 0, 1), strict=True):
        whole = y[:, ~np.isnan(y).any(axis=0)]
        shares = {}
        for name, signed in (("share_lowest", whole), ("share_highest", -whole)):
            best = signed.min(axis=0)
            wins = signed - best <= np.minimum(noise[column], 1e-4 * np.abs(best)) + 1e-14 * np.abs(best)
            shares[name] = (wins / wins.sum(axis=0)).mean(axis=1) if whole.size else np.nan
        remark = conditional(whole.shape[1], y.shape[1]) or note
        yield pd.DataFrame({"output": columns.name[column], "scenario": scenarios, **shares, "note": remark})
