"""What the integrator is given, and the memory it works in."""

from typing import Any, NamedTuple

from gsa.engine.solver.lanes import call, compiled, rows_at

DORMAND_PRINCE, ROSENBROCK, TAYLOR = range(3)  # the methods

# Rows of `Work.p` that come before the sample's constants. Conditions on time are decided at PHASE, a moment
# just inside the present stretch between two switches, so that no step sees both sides of a switch.
# Events take a condition that switches within SLACK of PHASE as it is at the very time of its switch.
NOW, PHASE, SLACK, CONSTANTS = 0, 1, 2, 3

# Rows of `Work.lane`, the progress of each sample.
ROW = 0  # the sample's place in the batch, or -1 in an empty lane
T = 1
H = 2  # the step to try next
STOP = 3  # the next switch of a condition on t, or END
END = 4
STEPS = 5  # those tried so far
LAST_ERROR = 6  # err^(1/16) of the last accepted step
STIFFNESS = 7  # a tally of steps at the limit of stability
SLOT = 8  # the index of the next time to record
DUE = 9  # that time
FLIPS = 10  # how often conditions have flipped in quick succession
FIRST_FLIP = 11  # the time of the first of those flips
LAST_FLIP = 12
SCRATCH = 13  # holds a value while its lanes are read one by one
FAULT = 14  # the failure that an event met with, or 0
QUEUED = 15  # the events that are triggered and not yet made
NEXT_DUE = 16  # the time of the first of them
FIRINGS = 17  # the events made so far
LAST_EVENT = 18  # the latest of those, or the one at fault
CROSSED_BY = 19  # a time by which a trigger's margin is known to change sign, or infinity
AIM = 20  # the next step ends no later than this, in the search for that change
AIMS = 21  # the steps that have overshot it
LEEWAY = 22  # how far past it a step may end
LENGTH = 23  # of the step that Taylor's method last took
DECAY = 24  # the ratio of its last two coefficients
LANE_ROWS = 25

# Rows of `Work.peak` for each peak. The first PEAK_RESULTS go to `Batch.peaks`.
HEIGHT = 0  # the largest value
WHEN = 1  # its time
FLAT = 2  # the time for which the value has stayed within the solver's error of LEVEL
LEVEL = 3
HEIGHT_THEN = 4  # the value at WHEN, which HEIGHT may exceed by the solver's error
PEAK_RESULTS = 3
PEAK_ROWS = 5

RETURNED_FROM_UNDERFLOW = -1.0  # in `Work.trough`, in place of a size


class Task(NamedTuple):
    """A model's routines and sizes, and the solver's settings."""

    rates: int  # f(y)
    jacobian: int  # the slopes that a Matrix names
    first_order: int  # of Taylor's method: see gsa.engine.recurrences
    next_order: int
    watch: int  # of y and y': each peak's argument, each condition's margin and each trigger's, each followed by
    # its slope; then the absolute tolerance of each condition's margin, and the size of each trigger's terms
    effects: int  # each event's count, then each one's delay, then the value of each change
    stretch: int  # the parts of the other routines that stay the same from one switch to the next
    switches: int  # the times at which conditions on t may next change
    table: int
    memory: int
    states: int  # with the integrals
    constants: int
    peaks: int
    conditions: int
    triggers: int
    events: int
    queue_length: int
    entry_rows: int  # of the queue
    stretch_rows: int
    results: int  # rows enough for what any routine returns
    switch_count: int
    scratch_rows: int  # that the routines use, before `Work.p`
    unknowns: int  # of the Matrix
    entries: int  # of its factors
    method: int
    order: int  # of Taylor's method
    series_rows: int  # for each order
    products: int
    start: float
    rtol: float
    # One of these two is 0. Either a sample is given up when a followed state grows back from a trough,
    trough_depth: float  # which is a size below this many times its atol;
    atol_cap: float  # or such a state has at most this atol
    longest_step: float  # as a share of the horizon
    after_switch: float  # the same, just after a switch
    max_steps: float
    stiff_steps: float  # a stiff sample is given up if it would take more steps than this


class Matrix(NamedTuple):
    """The layout of shift*I - df/dy and of its LU factors. A row's entries are in the order of elimination."""

    order: Any  # of elimination of the unknowns
    first: Any  # each unknown's first entry,
    pivot: Any  # that on its diagonal,
    end: Any  # and the one after its last
    column: Any  # of each entry
    scale: Any  # an entry is this number times
    source: Any  # this row of `Task.jacobian`
    time_slopes: Any  # the row of `Task.jacobian` that holds each df/dt


class Events(NamedTuple):
    """The solver is compiled apart for systems that have none, and is then given None."""

    table: Any  # (events, 4): see events.py
    targets: Any  # the state that each change sets
    counts: Any  # (events, samples): just before the start
    waiting: Any  # (samples,): the events that are still queued at the end
    last: Any  # (samples,): as LAST_EVENT


class Tables(NamedTuple):
    """What the methods know of a system, beside its routines."""

    matrix: Matrix
    products: Any  # (products, 3): see taylor.py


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
    peaks: Any  # (PEAK_RESULTS * peaks, samples): each HEIGHT, WHEN and FLAT
    reached: Any  # (samples,): the time of `final`
    steps: Any  # (samples,): a running total over all attempts
    status: Any  # (samples,)
    followed: Any  # the states whose error may be magnified while they are small, as by regrowth


class Work(NamedTuple):
    """Rows of memory. Each of `y`, `new` and `stage` is followed at once by its slope."""

    y: Any
    slope: Any
    new: Any
    new_slope: Any
    stage: Any
    stage_slope: Any
    k: Any  # stages, 8 * states
    dense: Any  # 3 * states
    lowest: Any
    highest: Any
    trough: Any  # the least size that a followed state has fallen to, or started at
    p: Any  # NOW, PHASE, SLACK and the constants
    atol: Any  # follows the constants of `p`, so that routines can read it
    stretch: Any  # and this follows `atol`
    middles: Any  # and this follows `stretch`: 1/(k + 1), and the middle sum of each product
    series: Any  # and this follows `middles`
    lane: Any
    before: Any  # results of routines: at the start of a step,
    after: Any  # at its end,
    inside: Any  # and between
    peak: Any
    counts: Any  # of each event
    made_at: Any  # the time at which each was last made
    queue: Any
    unknowns: Any
    lu: Any


def rows_needed(task: Task) -> int:
    """The rows that `lay_out` uses."""
    n = task.states
    for_states = 21 * n
    for_sample = CONSTANTS + task.constants + task.stretch_rows + task.scratch_rows + LANE_ROWS
    for_results = 3 * task.results + PEAK_ROWS * task.peaks
    for_events = 2 * task.events + task.queue_length * task.entry_rows
    for_method = task.unknowns + task.entries + 1 + task.products + (task.order + 1) * task.series_rows
    return for_states + for_sample + for_results + for_events + for_method


@compiled
def lay_out(task: Task) -> Work:
    n = task.states
    y = rows_at(task.memory)
    p = y + (20 * n + task.scratch_rows)
    atol = p + (CONSTANTS + task.constants)
    middles = atol + (n + task.stretch_rows)
    series = middles + (1 + task.products)
    lane = series + (task.order + 1) * task.series_rows
    before = lane + LANE_ROWS
    peak = before + 3 * task.results
    counts = peak + PEAK_ROWS * task.peaks
    queue = counts + 2 * task.events
    unknowns = queue + task.queue_length * task.entry_rows
    return Work(
        y=y,
        slope=y + n,
        new=y + 2 * n,
        new_slope=y + 3 * n,
        stage=y + 4 * n,
        stage_slope=y + 5 * n,
        k=y + 6 * n,
        dense=y + 14 * n,
        lowest=y + 17 * n,
        highest=y + 18 * n,
        trough=y + 19 * n,
        p=p,
        atol=atol,
        stretch=atol + n,
        middles=middles,
        series=series,
        lane=lane,
        before=before,
        after=before + task.results,
        inside=before + 2 * task.results,
        peak=peak,
        counts=counts,
        made_at=counts + task.events,
        queue=queue,
        unknowns=unknowns,
        lu=unknowns + task.unknowns,
    )


@compiled
def run(task: Task, routine: int, t: Any, x: Any, p: Any, out: Any) -> None:
    p[NOW] = t
    call(routine, x, p, out, rows_at(task.table))
