"""Which states went negative though they should not."""

import numpy as np

from gsa.engine.outputs import over_time
from gsa.engine.tolerances import NEGATIVE
from gsa.model.equations import System
from gsa.model.graph import Array
from gsa.model.numeric import Values, take_rows
from gsa.model.signs import signed_terms

_MOMENTS = 101  # at which forcing is looked at


def moments_between(start: float, end: float, count: int) -> Array:
    """Times at which to look at a forcing. Square roots keep them out of step with any period."""
    return start + np.sqrt(np.linspace(0, 1, count)) * (end - start)


def below_zero(lowest: Array, highest: Array, atol: Array, rtol: float) -> Array:
    """Whether each state fell below 0 by more than the error that it could have gathered while it was large."""
    return lowest < -np.maximum(NEGATIVE * atol, rtol * highest)


def wrongly_negative(
    system: System, values: Values, initial: Array, negative: Array, times: tuple[float, float]
) -> Array:
    """`negative`, shape (states, samples), without the states that are meant to take either sign.

    Those start below 0, or oscillate, or are driven below 0 by their forcing or by another such state.
    """
    rows, place = np.flatnonzero(negative.any(axis=0)), system.states.index
    if not len(rows):
        return negative
    structure, signed = signed_terms(system), initial[:, rows] < 0
    for state in structure.oscillators:
        signed[place(state)] = True

    moments = moments_between(*times, _MOMENTS)
    known = take_rows(values, rows) | dict(zip(system.states, initial[:, rows], strict=True))
    for state, forcing in structure.forcing.items():
        course = np.broadcast_to(over_time([forcing], known, {}, moments)[0], (len(rows), len(moments)))
        signed[place(state)] |= (course < 0).any(axis=1)

    count = -1
    while count < (count := signed.sum()):
        for state, driver in structure.drivers:
            signed[place(state)] |= signed[place(driver)] & negative[place(driver), rows]
    wrong = negative.copy()
    wrong[:, rows] &= ~signed
    return wrong
