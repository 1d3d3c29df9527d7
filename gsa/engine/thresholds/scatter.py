"""Steady states from scattered starts, for branches that cannot be reached from a threshold."""

from dataclasses import replace

import numpy as np

from gsa.engine.thresholds.curve import LEVEL, PARAMETER, Curve, axis, solved
from gsa.model.graph import Array

_STEPS, _STEP_GROWTH = 70, 1.7  # together they span sixteen orders of magnitude of time
_FIRST_STEPS = (0.5, 1e3, 1e8)  # of the fastest time scale: the shortest finds stable states, and the longest any
_LEAST_KEPT = 0.1  # of an amount, in one step, so that an overshoot cannot end the infection
_SETTLED = 1e-9  # a change of each state, relative to itself
_GONE = 1e-14  # of its size
_DECADES = 2  # that the states of one start span; and that whole starts do, if no disease-free state gives the sizes


def from_scatter(curve: Curve, value: Array, initial: Array, starts: int) -> tuple[Array, Array]:
    """Samples, and a steady point of each at its `value` of the parameter. A point may come several times.

    The first start is `initial`. Each is moved by ever longer implicit Euler steps (Kelley and Keyes 1998).
    """
    samples, n = initial.shape
    rows, which = np.divmod(np.arange(samples * starts), starts)
    curve, value = curve.only(rows), value[rows]
    is_amount = curve.frame.is_amount

    random = np.random.default_rng(0)
    shares = 10 ** random.uniform(0, _DECADES, (starts, n))
    shares *= random.uniform(0.5, 1, (starts, 1)) / shares.sum(axis=1, keepdims=True)
    if not curve.infected:
        shares *= 10 ** random.uniform(0, _DECADES, (starts, 1))
    signs = np.where(is_amount, 1, random.choice([-1, 1], (starts, n))[which])
    state = np.where(which[:, None] == 0, initial[rows], curve.frame.size * signs * shares[which])

    plain = replace(curve, infected=())
    first_step = np.take(_FIRST_STEPS, np.maximum(which - 1, 0), mode="wrap")
    state = plain.state(_relaxed(plain, plain.point(state, value), first_step, curve.is_infected))

    guess = curve.point(state, value)
    kept = np.flatnonzero(guess[:, LEVEL] > np.log(_GONE))
    z = curve.corrected(guess[kept], axis(guess[kept], PARAMETER), kept).z
    is_found = (z[:, LEVEL] > np.log(_GONE)) & ~(is_amount[kept] & (z[:, :LEVEL] < -_GONE)).any(axis=1)
    return rows[kept[is_found]], z[is_found]


def _relaxed(curve: Curve, z: Array, first_step: Array, is_infected: Array) -> Array:
    n = len(is_infected)
    inertia = np.eye(n) * ~curve.frame.has_law[:, :, None]
    rows = np.arange(len(z))
    fastest = np.abs(curve.linearised(z)[:, :n, :n] * inertia).max(axis=(1, 2))
    step = first_step / np.where(fastest > 0, fastest, 1.0)
    for count in range(_STEPS):
        table, old = curve.linearised(z[rows], rows), z[rows, :n]
        matrix = inertia[rows] / (step[rows, None, None] * _STEP_GROWTH**count) - table[:, :n, :n]
        new = old + solved(matrix, table[:, :n, -1:])[:, :, 0]
        z[rows, :n] = new = np.where(curve.frame.is_amount[rows], np.maximum(new, _LEAST_KEPT * old), new)

        moves = (np.abs(new - old) > _SETTLED * np.abs(new) + _GONE).any(axis=1)
        is_present = new[:, is_infected].sum(axis=1) > _GONE if is_infected.any() else True
        rows = rows[moves & is_present]
        if not len(rows):
            break
    return z
