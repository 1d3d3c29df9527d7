"""Which states went negative though they should not."""

from typing import NamedTuple

import numpy as np

from gsa.engine.outputs import over_time
from gsa.engine.solver import NOISE
from gsa.model.equations import System
from gsa.model.graph import Array, Node
from gsa.model.numeric import Values, take_rows
from gsa.model.signs import logarithms, signed_terms

_NEGATIVE = 100 * NOISE  # in units of atol: no error takes a state this far below 0
_MOMENTS = 101  # at which forcing is looked at


def moments_between(start: float, end: float, count: int) -> Array:
    """Times at which to look at a forcing. Square roots keep them out of step with any period."""
    return start + np.sqrt(np.linspace(0, 1, count)) * (end - start)


def below_zero(lowest: Array, highest: Array, atol: Array, rtol: float) -> Array:
    """Whether each state fell below 0 by more than the error that it could have gathered while it was large."""
    return lowest < -np.maximum(_NEGATIVE * atol, rtol * highest)


class Context(NamedTuple):
    """What a system is solved for."""

    model: System  # the whole model, of which the system may be a part
    outputs: tuple[Node, ...]  # the expressions of the states that will be used


def wrongly_negative(
    system: System, context: Context, values: Values, initial: Array, negative: Array, times: tuple[float, float]
) -> Array:
    """`negative`, shape (states, samples), without the states that are meant to take either sign."""
    rows = np.flatnonzero(negative.any(axis=0))
    if not len(rows):
        return negative

    signed = _signed_by_nature(system, context, take_rows(values, rows), initial[:, rows], times)
    _pass_on_signs(system, signed, negative[:, rows])
    wrong = negative.copy()
    wrong[:, rows] &= ~signed
    return wrong


def _signed_by_nature(
    system: System, context: Context, values: Values, initial: Array, times: tuple[float, float]
) -> Array:
    """The states that start below 0, oscillate, are logarithms or balances, or have a forcing that goes below 0."""
    terms = signed_terms(system)
    signed = initial < 0
    always_signed = terms.oscillators | logarithms([*context.model.rates, *context.outputs])
    balances = signed_terms(context.model).balances
    moments = moments_between(*times, _MOMENTS)
    at_start = {**values, **dict(zip(system.states, initial, strict=True))}

    for i, state in enumerate(system.states):
        signed[i] |= state in always_signed or state.startswith("#") or state in system.held
        if state in balances:  # one that starts with something in it is a stock, and can run out
            signed[i] |= initial[i] == 0
        if state in terms.forcing:
            course = over_time([terms.forcing[state]], at_start, {}, moments)[0]
            signed[i] |= np.any(np.atleast_1d(course) < 0, axis=-1)
    return signed


def _pass_on_signs(system: System, signed: Array, negative: Array) -> None:
    """Add to `signed` the states that are driven by a signed state that went negative."""
    index = system.states.index
    while True:
        count = signed.sum()
        for state, driver in signed_terms(system).drivers:
            signed[index(state)] |= signed[index(driver)] & negative[index(driver)]
        if signed.sum() == count:
            return
