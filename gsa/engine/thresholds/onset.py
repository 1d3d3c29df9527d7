"""Where endemic branches leave the disease-free state. The first axis of every array is the sample."""

import numpy as np

from gsa.engine.thresholds.curve import LEVEL, PARAMETER, Corrected, Curve, axis, solved
from gsa.model.equations import Infection
from gsa.model.graph import ZERO, Array

_TRIAL_LEVELS = np.log([1e-9, 1e-16, 1e-5])  # the others serve where a state's size is misleading
_NO_INFECTION = np.log(1e-60)
_FIRST_EFFECT = 1e-7  # of the infection on all else, at the start of a branch: small, yet far above the rounding
_MOST_RAISE = 25  # of the level, to reach that effect
_SAME_START = 1e-2  # a start that is further than this from the threshold belongs to another branch
_ROUNDING = 1e-12  # beside the largest entry of a matrix or a vector


def at_threshold(curve: Curve, free: Array, value: Array) -> Array:
    """The disease-free states as points, with equal shares for the infected."""
    shares = np.where(curve.is_infected, 1 / len(curve.infected), np.nan_to_num(free / curve.frame.size))
    return np.column_stack([shares, np.full(len(value), _NO_INFECTION), curve.coordinate(value)])


def leaving(curve: Curve, rows: Array, guess: Array, free: Array) -> tuple[Array, Corrected]:
    """The samples among `rows` in which a branch leaves the threshold `guess`, and the first point of each."""
    is_known = np.column_stack([np.isfinite(free[rows]) & ~curve.is_infected, np.tile([False, True], (len(rows), 1))])
    point = Corrected(np.full(guess.shape, np.nan), np.full(guess.shape, np.nan))
    places = np.arange(len(rows))
    for level in _TRIAL_LEVELS:
        z = guess[places]
        z[:, LEVEL] = level
        z, tangent = curve.corrected(z, axis(z, LEVEL), rows[places])
        effect = np.abs(np.delete(tangent, LEVEL, axis=1)).max(axis=1) / tangent[:, LEVEL]
        z[:, LEVEL] += np.minimum(np.log(_FIRST_EFFECT / effect), _MOST_RAISE)
        z, tangent = curve.corrected(z, axis(z, LEVEL), rows[places])

        has_moved = is_known[places] & (np.abs(z - guess[places]) > _SAME_START)
        is_found = np.isfinite(z[:, LEVEL]) & ~has_moved.any(axis=1)
        point.z[places[is_found]], point.tangent[places[is_found]] = z[is_found], tangent[is_found]
        if not len(places := places[~is_found]):
            break
    is_found = np.isfinite(point.z[:, LEVEL])
    return rows[is_found], Corrected(point.z[is_found], point.tangent[is_found])


def is_isolated(curve: Curve, z: Array, free: Array) -> Array:
    """Whether the disease-free state is steady, with no other next to it. If so, a branch must leave it at R0 = 1.

    It is not so in a closed SIR model, which stays wherever an outbreak leaves it, or in a growing population.
    """
    places = np.flatnonzero(~curve.is_infected)
    if not len(places) or not len(z):
        return np.ones(len(z), bool)
    table = np.nan_to_num(curve.linearised(z))
    fastest = np.abs(table[:, :LEVEL, :LEVEL]).max(axis=(1, 2))
    slopes, rates = table[:, places][:, :, places], table[:, places, -1:]
    is_regular = np.linalg.svd(slopes, compute_uv=False)[:, -1] > _ROUNDING * fastest
    moves = np.isfinite(free[:, places]) & (np.abs(solved(slopes, rates)[:, :, 0]) > _SAME_START)
    return is_regular & ~moves.any(axis=1)


def has_parts(curve: Curve, z: Array, infection: Infection) -> Array:
    """Whether infection can last in some groups or strains alone. Each part then has a threshold of its own."""
    new = dict(infection.new_infections)
    receives = np.array([new.get(state, ZERO) is not ZERO for state in curve.system.states])[curve.is_infected]
    if receives.sum() < 2:
        return np.zeros(len(z), bool)
    slopes = np.abs(_among_infected(curve, z))
    feeds = (slopes > _ROUNDING**2 * slopes.max(axis=2, keepdims=True)) + np.eye(len(receives))
    for _ in range(len(receives).bit_length()):
        feeds = np.minimum(feeds @ feeds, 1)
    return ~feeds[:, receives][:, :, receives].all(axis=(1, 2))


def lesser_thresholds(curve: Curve, rows: Array, z: Array) -> tuple[Array, Array]:
    """Those of the other parts, on a curve whose parameter multiplies F: their samples, and their points.

    Each is an eigenvalue of V^-1 F whose eigenvector has no negative entry.
    """
    curve, z = curve.only(rows), z[rows]
    without, whole = z.copy(), z.copy()
    without[:, PARAMETER], whole[:, PARAMETER] = curve.coordinate(np.zeros(1)), curve.coordinate(np.ones(1))
    v = -_among_infected(curve, without)
    numbers, vectors = np.linalg.eig(np.nan_to_num(solved(v, _among_infected(curve, whole) + v), posinf=0, neginf=0))
    shares = (vectors / vectors.sum(axis=1, keepdims=True)).real

    largest = np.abs(numbers).max(axis=1, keepdims=True)
    is_lesser = (numbers.imag == 0) & (numbers.real > _ROUNDING * largest) & (numbers.real < largest)
    places, which = np.nonzero(is_lesser & (shares > -_ROUNDING).all(axis=1))
    z = z[places]
    z[:, np.flatnonzero(curve.is_infected)] = shares[places, :, which]
    z[:, PARAMETER] = curve.only(places).coordinate(1 / numbers.real[places, which])
    return rows[places], z


def _among_infected(curve: Curve, z: Array) -> Array:
    places = np.flatnonzero(curve.is_infected)
    return curve.linearised(z)[:, places][:, :, places]
