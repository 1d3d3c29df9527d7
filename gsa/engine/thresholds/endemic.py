"""Where to find the endemic steady states. The first axis of every array is the sample."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gsa.engine.disease_free import Search
from gsa.engine.r0 import next_generation
from gsa.engine.settings import Solver
from gsa.engine.thresholds.boosting import BOOST, boosted
from gsa.engine.thresholds.continuation import End, crossings, follow
from gsa.engine.thresholds.critical import Number
from gsa.engine.thresholds.curve import PARAMETER, Corrected, Curve
from gsa.engine.thresholds.frame import frame_of
from gsa.engine.thresholds.onset import at_threshold, has_parts, is_isolated, leaving, lesser_thresholds
from gsa.engine.thresholds.scatter import from_scatter
from gsa.model.calculus import have_degree, magnitude
from gsa.model.equations import Infection, System
from gsa.model.graph import Array, total
from gsa.model.numeric import Values, evaluate_rows, take_rows

_MOST_BOOST = 30  # the R0 up to which a branch is followed, to see if it turns back
_STARTS = 7  # that are scattered, for each sample
_GROWING = 1e-9  # of the terms of a population's rate: more than a steady state leaves


class Found(NamedTuple):
    rows: Array  # the sample of each state
    state: Array
    is_stable: Array
    is_lost: Array  # of each sample: whether the search broke off


@dataclass(frozen=True)
class Endemic:
    """`system` has the states that must be steady. `model` is the whole, of which R0 is taken."""

    system: System
    model: System
    infection: Infection
    solver: Solver
    r0: Number

    def disease_free(self, values: Values, rows: int) -> Array:
        """NaN for a state that R0 does not need."""
        found = Search(next_generation(self.model, self.infection), values, rows, self.solver).run().state
        found = found | dict.fromkeys(self.infection.infected, 0.0)
        return np.column_stack([np.broadcast_to(found.get(state, np.nan), rows) for state in self.system.states])

    def curve(self, values: Values, parameter: str, origin: Array, unit: Array, varied: Values) -> tuple[Curve, Array]:
        """The curve, with the sizes that the states have at `origin`; and the disease-free state there."""
        values = {**values, parameter: origin}
        free = self.disease_free(values, len(origin))
        initial = evaluate_rows(self.system.initial, values, len(origin)).T
        infected = self.infection.infected
        frame = frame_of(self.system, np.isin(self.system.states, infected), values, [free, initial], varied)
        if self.infection.disease_free:  # it may leave out the first cases, and R0 is that of its totals
            beyond = np.nan_to_num(free - initial) / frame.size
            frame = frame._replace(surplus=(frame.laws * beyond[:, None]).sum(axis=2))
        return Curve(self.system, infected, parameter, values, frame, origin, unit), free

    def states(self, values: Values, r0: Array) -> Found:
        """The endemic steady states at these values.

        They are where the branch from R0 = 1 has a factor of 1 on the new infections. That finds a state however few
        starts lead to it, and whether or not a parameter of the model could join it to the threshold.
        """
        one = np.ones(len(r0))
        threshold = np.where(r0 > 0, 1 / r0, 1.0)
        curve, free = self.curve(values, BOOST.name, threshold, threshold, {})
        curve = replace(curve, system=boosted(self.system, self.infection))
        guess = at_threshold(curve, free, threshold)
        begun, start = leaving(curve, np.flatnonzero(r0 > 0), guess[r0 > 0], free)

        is_lost = (r0 > 0) & ~np.isin(np.arange(len(r0)), begun)
        in_parts = has_parts(curve, guess, self.infection)
        needs_scatter = in_parts | (r0 == 0)
        needs_scatter[is_lost] |= ~is_isolated(curve.only(np.flatnonzero(is_lost)), guess[is_lost], free[is_lost])
        is_lost &= ~needs_scatter
        if in_parts.any():
            others, their_start = leaving(curve, *lesser_thresholds(curve, np.flatnonzero(in_parts), guess), free)
            begun, start = (
                np.concatenate([begun, others]),
                Corrected(*map(np.concatenate, zip(start, their_start, strict=True))),
            )

        part = curve.only(begun)
        highest = np.maximum(_MOST_BOOST * part.value(start.z), 2)
        path = follow(part, start, 0 * highest, highest)
        rows, z = crossings(part, path, one[begun])
        rows, is_found = begun[rows], np.isfinite(z[:, PARAMETER])
        is_lost[begun[path.end == End.LOST]] = is_lost[rows[~is_found]] = True
        rows, z = rows[is_found], z[is_found]

        if len(others := np.flatnonzero(needs_scatter)):
            places, more = _scattered(curve.only(others))
            rows, z = np.concatenate([rows, others[places]]), np.concatenate([z, more])
            is_lost[others] |= self._grows_with_its_hosts(take_rows(values, others), r0[others])
        found = curve.only(rows)
        return Found(rows, found.state(z), found.eigenvalues(z)[:, 0].real < 0, is_lost)

    def _grows_with_its_hosts(self, values: Values, r0: Array) -> Array:
        """Whether, with R0 < 1, infection can keep a share of a growing population. No steady state shows that."""
        system, grows = self.system, np.zeros(len(r0), bool)
        if not have_degree(system.rates, system.states, 1):
            return grows
        growth = total(system.rates) / total(system.symbols)
        rates = tuple(rate - growth * state for rate, state in zip(system.rates, system.symbols, strict=True))
        one = np.ones(len(r0))
        curve, _ = replace(self, system=replace(system, rates=rates)).curve(values, BOOST.name, one, one, {})
        rows, z = _scattered(curve)

        known = take_rows(values, rows) | dict(zip(system.states, curve.only(rows).state(z).T, strict=True))
        net, gross = evaluate_rows([growth, *magnitude([growth])], known, len(rows))
        grows[rows[net > _GROWING * gross]] = True
        return grows & (r0 < 1)


def _scattered(curve: Curve) -> tuple[Array, Array]:
    """Steady points at a factor of 1."""
    samples = len(curve.origin)
    initial = evaluate_rows(curve.system.initial, curve.values, samples).T
    return from_scatter(curve, np.ones(samples), initial, _STARTS)
