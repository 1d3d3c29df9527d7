"""The spectral radius of F V^-1 from numbers, for a model with too many groups to have it as a formula."""

import numpy as np

from gsa.engine.compartments import Compartments, in_batches
from gsa.model.connectivity import joined, strong_components
from gsa.model.graph import Array
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, take_rows
from gsa.model.perron import spectral_radius

_IN_CACHE = 128_000  # entries of the matrices that are iterated together


class Generations:
    """V^-1 holds the time that is spent in each state, by the state of entry.

    States of entry that V does not join, as those of groups that no one leaves, share one right-hand side.
    """

    def __init__(self, model: NextGeneration) -> None:
        self._transitions = Compartments(model.v)
        self._states, self._receiving = len(model.v), model.receiving
        names = model.infection.infected
        edges = [(names[i], names[j]) for i, row in enumerate(model.v) for j in row]
        part_of = {name: k for k, part in enumerate(strong_components(joined(names, edges))) for name in part}
        parts = np.array([part_of[name] for name in names])

        of_entry, columns = parts[self._receiving], np.array(model.slopes.columns, np.intp)
        self._sides = np.tril(of_entry[:, None] == of_entry, -1).sum(axis=1)  # of each state of entry
        self._width = self._sides.max(initial=0) + 1
        # Where each entry of V^-1 is in the solution, which is followed by a row of zeros.
        rows = np.where(parts[columns, None] == of_entry, columns[:, None], self._states)
        self._places = rows * self._width + self._sides

    @np.errstate(all="ignore")
    def radius_and_margin(self, f: Array, values: Values) -> Array:
        """The margin is that of `Compartments.solve`, and `f` is as `Slopes.at` gives it."""
        values = {name: values[name] for name in self._transitions.names}
        found = np.zeros((2, len(f)))
        for part in in_batches(len(f), max(self._states * self._width, self._transitions.largest)):
            times = np.zeros((part.stop - part.start, self._states + 1, self._width))
            times[:, self._receiving, self._sides] = 1
            found[1, part] = self._transitions.solve(take_rows(values, part), times)
            if self._receiving:
                found[0, part] = self._radius(f[part], times.reshape(len(times), -1))
        return found

    def _radius(self, f: Array, times: Array) -> Array:
        radius = np.empty(len(times))
        for part in in_batches(len(times), self._places.size, _IN_CACHE):
            radius[part] = spectral_radius(f[part] @ times[part].take(self._places, axis=1))
        return radius
