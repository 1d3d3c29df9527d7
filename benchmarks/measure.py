"""Timing, and the rows of the table."""

import time
from typing import NamedTuple

import numpy as np

import gsa

KENYA = gsa.load_model("kenya").parameters
KENYA_RANGES = {"delta_v": [0, 0.7311], "*": "±50%"}


class Row(NamedTuple):
    work: str
    measured: str
    result: float
    target: float | None
    at_most: bool = False

    def __str__(self):
        result = f"{self.result:,.0f}" if self.result >= 100 else f"{self.result:.3g}"
        if self.target is None:
            return f"| {self.work} | {self.measured} | {result} | | |"
        met = self.result <= self.target if self.at_most else self.result >= self.target
        goal = f"{'≤' if self.at_most else '≥'} {self.target:g}"
        return f"| {self.work} | {self.measured} | {result} | {goal} | {'yes' if met else 'NO'} |"


def best_of(work, repeats=3):
    """The shortest time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(*works, seconds=4):
    """The shortest time of each. They take turns, three times or more, so that a busy spell slows them all."""
    turns = []
    while len(turns) < 3 or np.sum(turns) < seconds:
        turns.append([best_of(work, 1)[0] for work in works])
    return np.min(turns, axis=0)


def around(baseline, rows):
    """Each parameter within 50% of its value; shape (rows, parameters)."""
    return np.array(list(baseline.values())) * np.random.default_rng(0).uniform(0.5, 1.5, (rows, len(baseline)))


def engine(study, sample, names):
    """A function that gives gsa's outputs for `sample`, in the chunks of a large study."""
    study = gsa.load_study(study)
    scenario, columns = study.scenarios[0], np.ascontiguousarray(sample.T)
    evaluator = study.evaluator(scenario)

    def work():
        parts = np.array_split(columns, -(-len(sample) // 16384), axis=1)
        return [evaluator(scenario.space.baseline | dict(zip(names, p, strict=True)), p.shape[1]).values for p in parts]

    return work
