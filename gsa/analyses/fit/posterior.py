"""The priors and the likelihood, as functions of *scores*, in which the priors are independent standard normals.

Scores have the shape (rows, parameters).
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from gsa.analyses.fit.settings import COLUMN, Observed, Problem
from gsa.engine.evaluator import Evaluator
from gsa.engine.outputs import Columns, Output
from gsa.engine.status import FAILURE, REASONS, REMEDIES, Outcome, Status
from gsa.errors import RunError
from gsa.model.graph import THRESHOLDS, Array, Node, dependence, is_reduction, names_in, substitute, symbol, walk
from gsa.model.numeric import evaluate
from gsa.sampling.space import Space
from gsa.study.checks import SAME_TIME
from gsa.study.outputs import varies_in_time
from gsa.study.study import Study

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_LEAST_PIECE = 256  # rows that are worth a thread
_MOST_VALUES = 500_000  # of the observations in a piece
_LEEWAY = 1e-6  # of its largest value, by which the solver's error may carry a mean out of its bounds


def fitted_names(problem: Problem, study: Study) -> tuple[str, ...]:
    """The parameters with a range on which the observations can depend, and any that depend on those."""
    model, variation = study.model, study.variation
    system = model.course.behind(problem.roots)
    nodes = walk([*problem.roots, *system.roots, *system.initial])
    used = {node.name for node in nodes}
    if model.function or any(node.op in THRESHOLDS or node.name[1:] in model.numbers for node in nodes):
        used |= {*model.parameters}
    used |= {name.partition("[")[0] for name in used if name not in variation.ranges}
    used |= {name for joint in variation.joints if not used.isdisjoint(joint.names) for name in joint.names}
    return tuple(name for name in variation.ranges if name in used)


class Scored(NamedTuple):
    log_likelihood: Array  # -inf where there is none
    failures: Counter[str]  # of the runs that have no value, by reason


@dataclass(frozen=True, eq=False)
class Posterior:
    problem: Problem
    study: Study
    tightening: float = 1.0  # of the solver's tolerances
    mapper: Mapper = map
    cores: int = 1

    @cached_property
    def space(self) -> Space:
        common = self.study.variation.common.space
        names = [name for name in fitted_names(self.problem, self.study) if name in common.distributions]
        laws = {name: common.distributions[name] for name in names} | self.problem.estimated
        joints = tuple(joint for joint in common.joints if joint.names[0] in laws)
        return Space(tuple(laws), common.baseline, laws, joints)

    @cached_property
    def _times(self) -> Array:
        """A Python model gets the study's times too, since its totals and peaks are taken from straight lines."""
        time = self.study.time
        assert time
        if not self.study.model.function:
            return np.unique([time.start, *self._clipped_times])
        return np.union1d(time.points, self._clipped_times)

    @cached_property
    def _clipped_times(self) -> Array:
        time = self.study.time
        assert time
        times = np.clip(self.problem.data.times, time.start, time.end)
        if not self.study.model.function:
            return times
        leeway = SAME_TIME * time.span  # a solver of its own may refuse two times that differ only by rounding
        nearest = time.points.take(np.searchsorted(time.points, times - leeway), mode="clip")
        return np.where(np.abs(nearest - times) <= leeway, nearest, times)

    @cached_property
    def _parts(self) -> list[Node]:
        """The largest parts of the expressions that need nothing of the data. The engine computes these."""
        roots = self.problem.roots
        own = [name for name in names_in(roots) if name.startswith(COLUMN) or name in self.problem.estimated]
        is_own = dependence(roots, own)
        tops = [*roots, *(arg for node in is_own if is_own[node] for arg in node.args)]
        return list(dict.fromkeys(node for node in tops if not is_own[node] and node.op not in ("number", "data")))

    @cached_property
    def _formulas(self) -> list[list[Node]]:
        """For each column, the model's value and the noise's argument, in terms of the parts."""
        named = {part: symbol(f"#part{i}") for i, part in enumerate(self._parts)}
        return [substitute([each.model, each.argument], named) for each in self.problem.observed]

    @cached_property
    def evaluator(self) -> Evaluator:
        study, time = self.study, self.study.time
        assert time
        if not any(map(is_reduction, walk(self._parts))) and self._times[-1] > time.start:
            time = time.model_copy(update={"end": float(self._times[-1])})
        outputs = tuple(Output(f"#part{i}", x, varies_in_time(x, study.model)) for i, x in enumerate(self._parts))
        evaluator = study.evaluator(study.variation.common)
        solver = study.solver.tightened(self.tightening)
        return replace(evaluator, columns=Columns(outputs, self._times), time=time, solver=solver)

    def levels(self, scores: Array) -> Array:
        return self.space.levels(ndtr(scores))

    def values(self, scores: Array) -> Array:
        """Of the fitted parameters, with the shape of the scores."""
        values = self.space.at(ndtr(scores))
        return np.column_stack([values[name] for name in self.space.names])

    def log_prior(self, scores: Array) -> Array:
        """The density of the parameters, or of their logarithms, apart from a constant."""
        space, levels = self.space, self.levels(scores)
        values = space.at_levels(levels)
        density = sum(law.log_density(values[name]) for name, law in space.distributions.items())
        return np.asarray(density + sum(joint.log_density(levels[:, space.axes_of(joint)]) for joint in space.joints))

    def predictions(self, scores: Array) -> tuple[list[tuple[Array, Array]], Outcome]:
        """For each column, the model's value and the noise's argument, each (rows, observations). NaN if invalid."""
        values, rows = self.space.at(ndtr(scores)), len(scores)
        outcome = self.evaluator({k: v for k, v in values.items() if k not in self.problem.estimated}, rows)
        if (outcome.status & FAILURE == Status.KILLED).any():
            raise RunError(f"In the fit, {REASONS[Status.KILLED]}.\n{REMEDIES[Status.KILLED]}")
        columns = self.evaluator.columns

        pairs = []
        for observed, formulas in zip(self.problem.observed, self._formulas, strict=True):
            moments = np.searchsorted(self._times, self._clipped_times[observed.rows])
            known = {name: values[name][:, None] for name in self.problem.estimated}
            known |= {COLUMN + name: column[observed.rows] for name, column in self.problem.data.columns.items()}
            for output, span in zip(columns.outputs, columns.spans, strict=True):
                if output.name in names_in(formulas):
                    part = outcome.values[:, span]
                    known[output.name] = part.take(moments, axis=1) if output.series else part
            mean, argument = evaluate(formulas, known)
            pairs.append(_valid(observed, np.broadcast_to(mean, (rows, len(moments))), np.atleast_2d(argument)))
        return pairs, outcome

    @np.errstate(all="ignore")
    def terms(self, pairs: Sequence[tuple[Array, Array]], data: Sequence[Array] = ()) -> list[Array]:
        """The log likelihood of each observation, or of other `data` in their place."""
        columns = zip(
            self.problem.observed, pairs, data or [each.values for each in self.problem.observed], strict=True
        )
        return [observed.noise.log_density(y, *pair) for observed, pair, y in columns]

    def __call__(self, scores: Array) -> Scored:
        """No row's value depends on the others, and so none on the number of cores."""
        most = max(_LEAST_PIECE, _MOST_VALUES // sum(len(each.rows) for each in self.problem.observed))
        count = max(1, min(self.cores, len(scores) // _LEAST_PIECE), -(-len(scores) // most))
        self.evaluator, self._formulas  # noqa: B018  (made once, before the threads ask)
        pieces = list(self.mapper(self._score, np.array_split(scores, count)))
        return Scored(np.concatenate([each[0] for each in pieces]), sum((each[1] for each in pieces), Counter()))

    def _score(self, scores: Array) -> Scored:
        pairs, outcome = self.predictions(scores)
        terms = self.terms(pairs)
        total = np.add.reduce([np.ascontiguousarray(term).sum(axis=1) for term in terms])

        failures: Counter[str] = Counter()
        for row in np.flatnonzero(np.isnan(total)):
            if outcome.failed[row].any():
                failures[outcome.reason(int(row), int(outcome.failed[row].argmax()))] += 1
            else:
                each = next(
                    o for o, term in zip(self.problem.observed, terms, strict=True) if np.isnan(term[row]).any()
                )
                failures[f"the value for '{each.column}' or its noise is not one that {each.kind} noise allows"] += 1
        return Scored(np.where(np.isfinite(total), total, -np.inf), failures)


def _valid(observed: Observed, mean: Array, argument: Array) -> tuple[Array, Array]:
    noise = observed.noise
    if mean.min() < noise.least or not mean.max() <= noise.most:
        within = np.clip(mean, noise.least, noise.most)
        mean = np.where(np.abs(within - mean) <= _LEEWAY * np.abs(mean).max(axis=1, keepdims=True), within, np.nan)
    return mean, np.where(argument >= 0 if observed.kind == "binomial" else argument > 0, argument, np.nan)
