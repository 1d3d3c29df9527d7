"""What became of a run. Failure is a status, never a number."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from gsa.model.graph import Array


class Status(IntEnum):
    """Stored in the low five bits of a CODE, below the remarks."""

    OK = 0
    NOT_FINITE = 1
    UNDEFINED_RATE = 2
    STEP_TOO_SMALL = 3
    OUT_OF_STEPS = 4
    STIFF = 5
    OUTSIDE_HORIZON = 6
    NO_EQUILIBRIUM = 7
    NO_DISEASE_FREE = 8
    NOT_STEADY = 10
    NEGATIVE_DISEASE_FREE = 11
    NEGATIVE_F = 12
    POSITIVE_V = 13
    NEGATIVE_INVERSE = 14
    FUNCTION_FAILED = 15
    INFECTED_LEFT_OUT = 16
    REGROWN = 17  # like STIFF, this only sends a sample to another attempt
    CHATTERING = 18
    NEVER_HOLDS = 19
    NO_DISTINCT_PEAK = 20  # the output has no value, but nothing has gone wrong
    KILLED = 21  # by the system or a person, so it says nothing of the model
    ENDLESS_EVENT = 22
    UNDEFINED_EVENT = 23
    NOT_PERIODIC = 24
    NO_CYCLE = 25
    NO_RESIDENT = 26
    NO_THRESHOLD = 27
    SEVERAL_THRESHOLDS = 28
    ENDEMIC_AT_BOUND = 29
    BRANCH_LOST = 30


CODE = np.dtype("<u2")
FAILURE = 0x001F  # the bits of the Status
REMARKED = 0xFFE0  # the bits of the remarks
NO_DATA = FAILURE  # the status of a row that was not run, because an input is missing

# The remarks, which REMARKS puts into words. Stored runs hold these numbers.
PEAK_AT_END = 1 << 5
WENT_NEGATIVE = 1 << 6
BELOW_NOISE = 1 << 7
UNDERFLOWED = 1 << 8
PEAK_AT_START = 1 << 9
NEVER_HELD = 1 << 10
R0_AT_START = 1 << 11
R0_NO_HOSTS = 1 << 12
R0_NO_SPREAD = 1 << 13
UNRESOLVED = 1 << 14

R0_REMARKS = R0_AT_START | R0_NO_HOSTS | R0_NO_SPREAD
IN_EVENTS = (Status.ENDLESS_EVENT, Status.UNDEFINED_EVENT)
IN_SOLVER = (Status.UNDEFINED_RATE, Status.STEP_TOO_SMALL, Status.OUT_OF_STEPS, Status.CHATTERING, *IN_EVENTS)

REASONS = {
    Status.NOT_FINITE: "the value is not finite",
    Status.UNDEFINED_RATE: "an equation became undefined or infinite",
    Status.STEP_TOO_SMALL: "the solver's step shrank to nothing, as when a solution blows up",
    Status.OUT_OF_STEPS: "the solver used up max_steps",
    Status.CHATTERING: "a condition flips back and forth without end",
    Status.ENDLESS_EVENT: "an event fires without end",
    Status.UNDEFINED_EVENT: "an event's condition, time or new value is undefined",
    Status.NEVER_HOLDS: "the condition of first_time() never holds",
    Status.NO_DISTINCT_PEAK: "the value levels off and has no distinct peak",
    Status.OUTSIDE_HORIZON: "at() asks for a time outside [time]",
    Status.NO_EQUILIBRIUM: "no stable equilibrium is reached",
    Status.NO_DISEASE_FREE: "R0: the uninfected system does not settle to a stable disease-free state",
    Status.NOT_STEADY: "R0: the disease-free state is not a steady state",
    Status.NEGATIVE_DISEASE_FREE: "R0: the disease-free state is negative",
    Status.NEGATIVE_F: "R0: F, the matrix of new infections, has a negative entry",
    Status.POSITIVE_V: "R0: V, the matrix of transitions, has a positive entry off its diagonal",
    Status.NEGATIVE_INVERSE: "R0: V, the matrix of transitions, is singular or its inverse has a negative entry",
    Status.INFECTED_LEFT_OUT: "R0: a state that carries infection is not listed as infected",
    Status.FUNCTION_FAILED: "the function failed",
    Status.KILLED: "the simulator was killed from outside, or ran out of memory",
    Status.NOT_PERIODIC: "R0: the model does not repeat with the period that [r0] gives",
    Status.NO_CYCLE: "R0: the uninfected system does not settle to a stable solution with this period",
    Status.NO_RESIDENT: "the other infections do not settle, so there is no invasion number",
    Status.NO_THRESHOLD: "R0 is not 1 anywhere between the bounds",
    Status.SEVERAL_THRESHOLDS: "R0 is 1 at several values between the bounds",
    Status.ENDEMIC_AT_BOUND: "an endemic steady state is still left at the bound where R0 < 1",
    Status.BRANCH_LOST: "the endemic steady states could not be followed",
}
REMEDIES = {
    Status.CHATTERING: "Smooth it, as in (1 + tanh((x - level)/width))/2. "
    "Or switch a parameter on and off by two events with different thresholds (see docs/events.md).",
    Status.ENDLESS_EVENT: "Make it take the states well away from its threshold, and give the events that switch on "
    "and off different thresholds. If it is meant to fire so often, raise max_steps in [solver].",
    Status.UNDEFINED_EVENT: "Look for a division by 0, a negative delay, or an interval that is not above 0.",
    Status.NEVER_HOLDS: "Extend [time], or give the value to use then, as in first_time(I > 500, 365).",
    Status.NO_DISTINCT_PEAK: "For the time at which it levels off, use first_time(x > 0.99*peak(x)).",
    Status.OUT_OF_STEPS: "Raise max_steps. If a condition on a state flips back and forth, smooth it with tanh.",
    Status.NO_EQUILIBRIUM: "The solution may cycle or keep growing. final() and mean() need no equilibrium.",
    Status.NO_DISEASE_FREE: "State it in the model's [r0]: disease_free = { S = ... }.",
    Status.INFECTED_LEFT_OUT: "List in r0.infected every state that leads to infection: latent, relapsing, or water.",
    Status.NOT_STEADY: "Check r0.disease_free and r0.infected. With imported infection there is no R0.",
    Status.POSITIVE_V: "Check that r0.new_infections holds each infection term whole.",
    Status.NEGATIVE_INVERSE: "Check that r0.new_infections holds every infection term, and that infection ends.",
    Status.KILLED: "Run the study again to retry them. If memory was short, use fewer --jobs or ask for more.",
    Status.NOT_PERIODIC: 'Make r0.period a multiple of every cycle. It may follow a parameter: period = "interval".',
    Status.NO_CYCLE: "It may keep growing, or repeat only after several periods. If so, give that multiple as period.",
    Status.NO_RESIDENT: "They may cycle or keep growing. Plot their states in a run without the invader.",
    Status.NO_THRESHOLD: "Widen the bounds. In some runs, no value of this parameter may bring R0 to 1.",
    Status.SEVERAL_THRESHOLDS: "Narrow the bounds to the one that you mean.",
    Status.ENDEMIC_AT_BOUND: "Widen the bounds. In some runs, this parameter alone may not end the infection.",
    Status.BRANCH_LOST: "Draw a [bifurcation] at such a run's values, to see where the branch ends and why.",
}
REMARKS = {
    R0_AT_START: "the uninfected drain one way, so R0 is taken at the start",
    R0_NO_HOSTS: "a population dies out or has no one left to infect, so R0 is 0",
    R0_NO_SPREAD: "a rate on the path of infection is 0, so R0 is 0",
    PEAK_AT_END: "the peak is at the end of the horizon",
    PEAK_AT_START: "the peak is at the start",
    NEVER_HELD: "peak_time() gives the start (see first_time), since the condition never holds",
    WENT_NEGATIVE: "a state went materially negative",
    UNDERFLOWED: "a state grew back from below 1e-250, too early to be trusted (a small inflow prevents that)",
    UNRESOLVED: "a condition or a ratio depends on states that become too small to follow",
    BELOW_NOISE: "values below the solver's noise (10 x atol) were taken as 0",
}
HINTS = {
    PEAK_AT_END: "Extend [time] to see the true peak.",
    PEAK_AT_START: "Such runs can hide what brings a later peak forward. Narrow the ranges to leave them out.",
    UNRESOLVED: "Shorten [time], or write equations for the ratio or the logarithms of those states.",
    NEVER_HELD: "Use first_time(condition, otherwise), with the value that such runs should have.",
}


@dataclass
class Outcome:
    """`values` is (rows, columns), NaN where a run failed; `status` is (rows, outputs)."""

    values: Array
    status: Array
    messages: dict[int, str] = field(default_factory=dict)  # a simulator's own words, by row

    @property
    def failed(self) -> Array:
        return (self.status & FAILURE) != 0

    def reason(self, row: int, output: int) -> str:
        status = self.status[row, output]
        hint = ""
        if status & UNRESOLVED:
            hint = f", but {REMARKS[UNRESOLVED]} (shorten [time], or write equations for their logarithms)"
        elif status & FAILURE == Status.NOT_FINITE and status & BELOW_NOISE:
            hint = ", with states below 10 x atol taken as 0 (give a lower atol in [solver])"
        return self.messages.get(row) or REASONS[Status(status & FAILURE)] + hint

    def head(self, rows: int) -> "Outcome":
        return Outcome(self.values[:rows], self.status[:rows], {i: m for i, m in self.messages.items() if i < rows})

    @staticmethod
    def joined(parts: list["Outcome"]) -> "Outcome":
        if len(parts) == 1:
            return parts[0]

        messages: dict[int, str] = {}
        first_row = 0
        for part in parts:
            messages |= {first_row + row: message for row, message in part.messages.items()}
            first_row += len(part.values)
        values = np.concatenate([part.values for part in parts])
        status = np.concatenate([part.status for part in parts])
        return Outcome(values, status, messages)


def is_among(status: Array, failures: Iterable[Status]) -> Array:
    """Whether each status has one of `failures`."""
    wanted = np.zeros(FAILURE + 1, bool)
    wanted[list(failures)] = True
    return wanted[status & FAILURE]


def mark(status: Array, where: Array | np.bool_, failure: Array | int) -> None:
    """Record a failure at the rows `where` that have none yet."""
    if where.any():
        np.copyto(status, status | np.asarray(failure, CODE), where=where & ((status & FAILURE) == 0))
