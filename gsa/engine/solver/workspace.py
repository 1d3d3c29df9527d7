"""What the integrator is given, and the memory it works in."""

from typing import Any, NamedTuple

from gsa.engine.solver.lanes import call, compiled, rows_at

# Rows of `Work.p` that come before the sample's constants. Conditions on time are decided at PHASE, a moment
# just inside the present stretch between two switches, so that no step sees both sides of a switch.
NOW, PHASE, CONSTANTS = 0, 1, 2

# Rows of `Work.lane`, the progress of each sample.
ROW, T, H, STOP, END, STEPS, LAST_ERROR, STIFF_STEPS, SLOT, DUE, CROSSED, FLIPS, FIRST_FLIP, SCRATCH = range(14)
LANE_ROWS = SCRATCH + 1

# Rows of `Work.peak` for each peak: the largest value, its time, the value at that time, the time for which the
# value has stayed within the solver's error of LEVEL, and that level.
HEIGHT, WHEN, HEIGHT_THEN, FLAT, LEVEL, PEAK_ROWS = range(6)


class Task(NamedTuple):
    """A model's routines and sizes, and the solver's settings."""

    rates: int  # f(y)
    jacobian: int  # the distinct entries of df/dy and df/dt
    watch: int  # of y and y': each peak's argument, then each condition's margin, each followed by its slope;
    # then the absolute tolerance of each margin
    switches: int  # the times at which conditions on t may next change
    table: int
    memory: int
    states: int  # with the integrals
    constants: int
    peaks: int
    conditions: int
    results: int  # rows enough for what any routine returns
    switch_count: int
    implicit: bool
    start: float
    rtol: float
    trough: float  # a sample is given up if a fragile state grows back from below this many times its atol
    least_atol: float  # caps the atol of fragile states, where `trough` is 0
    longest_step: float
    after_switch: float  # the longest step just after a switch
    max_steps: float
    stiff_steps: float  # a stiff sample is given up if it would take more steps than this


class Batch(NamedTuple):
    """The samples, and the arrays that their results go to."""

    rows: Any  # which samples to solve
    initial: Any  # (states, samples)
    atol: Any  # (states, samples)
    constants: Any  # (constants, samples)
    end: Any  # (samples,)
    times: Any  # (1 or samples, times + 1): rising, and closed by infinity
    recorded: Any  # the states to record at those times
    series: Any  # (recorded, samples, times)
    final: Any  # (states, samples)
    lowest: Any  # (states, samples)
    highest: Any  # (states, samples)
    peaks: Any  # (3 * peaks, samples): each HEIGHT, WHEN and FLAT
    reached: Any  # (samples,): the time of `final`
    steps: Any  # (samples,): a running total over all attempts
    status: Any  # (samples,)
    fragile: Any  # the states that can multiply, and so magnify an error made while they are small
    entries: Any  # (states, states + 1): the row of `jacobian` that holds each entry
    filled: Any  # (states, states): the entries of the LU factors that may not be zero


class Work(NamedTuple):
    """Rows of memory. Each of `y`, `new` and `stage` is followed at once by its slope."""

    y: Any
    slope: Any
    new: Any
    new_slope: Any
    stage: Any
    stage_slope: Any
    k: Any  # stages, 6 * states
    dense: Any  # 3 * states
    lowest: Any
    highest: Any
    trough: Any  # the least size that a state has fallen to, or started at; -1 once it returns from below least_atol
    p: Any
    atol: Any  # follows the constants of `p`, so that routines can read it
    lane: Any
    before: Any  # results of routines: at the start of a step,
    after: Any  # at its end,
    inside: Any  # and between
    peak: Any
    lu: Any


def rows_needed(task: Task) -> int:
    n = task.states
    rows = 19 * n + CONSTANTS + task.constants + LANE_ROWS
    return rows + 3 * task.results + PEAK_ROWS * task.peaks + n * n * task.implicit


@compiled
def lay_out(task: Task) -> Work:
    n, y = task.states, rows_at(task.memory)
    p = y + 18 * n
    atol = p + (CONSTANTS + task.constants)
    lane = atol + n
    before = lane + LANE_ROWS
    after, inside, peak = before + task.results, before + 2 * task.results, before + 3 * task.results
    vectors = (y, y + n, y + 2 * n, y + 3 * n, y + 4 * n, y + 5 * n, y + 6 * n, y + 12 * n, y + 15 * n, y + 16 * n)
    return Work(*vectors, y + 17 * n, p, atol, lane, before, after, inside, peak, peak + PEAK_ROWS * task.peaks)


@compiled
def run(task: Task, routine: int, t: Any, x: Any, p: Any, out: Any) -> None:
    p[NOW] = t
    call(routine, x, p, out, rows_at(task.table))


@compiled
def interpolate(w: Work, i: int, theta: Any) -> Any:
    """State i at the fraction `theta` of the step. Both methods give their dense output in this form."""
    a, b, c = w.dense[3 * i], w.dense[3 * i + 1], w.dense[3 * i + 2]
    return w.y[i] + theta * (w.new[i] - w.y[i] + (1.0 - theta) * (a + theta * (b + (1.0 - theta) * c)))
