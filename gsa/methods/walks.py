"""The design for Shapley effects: walks from one random point to another, a parameter at a time (Goda 2021).

The points are pseudo-random, so that blocks are independent and their scatter gives an honest interval.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.dependence import Copula, Joint
from gsa.sampling.design import Design
from gsa.sampling.distributions import Distribution
from gsa.sampling.space import Space

_PAGE = 256  # blocks that are made together, so that none depends on how the design is cut into chunks
_STREAM = 1953  # keeps these random numbers apart from those of other designs with the same seed


class Ends(NamedTuple):
    """Of some walks. Each has the shape (blocks, axes)."""

    a: Array  # points of the unit cube
    b: Array
    place: Array  # of each axis, from 0: the lower it is, the longer the walk keeps A's value


class _Walk(NamedTuple):
    varying: Collection[str]
    discrete: dict[str, Distribution]


def discrete_laws(space: Space) -> dict[str, Distribution]:
    """Of the correlated parameters."""
    correlated = {name for joint in space.joints if isinstance(joint, Copula) for name in joint.names}
    return {name: law for name, law in space.distributions.items() if name in correlated and law.is_discrete}


@dataclass(frozen=True)
class Walks(Design):
    """A block is A, the k - 1 rows between, and B. Each row keeps one parameter fewer of A, and draws the rest again.

    A parameter that a scenario fixes must not be given when others are drawn. So two scenarios may walk differently,
    and their difference then needs further rows between A and B, which both share.
    """

    name = "shapley"
    preference = 1

    axes: int
    seed: int
    stochastic: bool  # then A is run twice, and all rows but the first have the same noise
    shared: tuple[tuple[str, ...], ...] = ()  # for each further walk, the dependent parameters that vary in it
    discrete: dict[str, Distribution] = field(default_factory=dict, hash=False)  # the `discrete_laws` of those walks

    @property
    def block_rows(self) -> int:
        return 2 + self.stochastic + (1 + len(self.shared)) * (self.axes - 1)

    @property
    def independent_rows(self) -> list[int]:
        return [0, self.block_rows - 1]

    @property
    def noise_rows(self) -> list[int]:
        return [0] + [int(self.stochastic)] * (self.block_rows - 1)

    def identity(self) -> object:
        return repr(replace(self, blocks=0))

    def rows_of(self, dependent: tuple[str, ...] | None) -> list[int]:
        """Of a block, for a difference in which these dependent parameters vary, or with None for a scenario."""
        walk = 1 + self.shared.index(dependent) if dependent in self.shared else 0
        first = 1 + self.stochastic + walk * (self.axes - 1)
        return [*range(1 + self.stochastic), *range(first, first + self.axes - 1), self.block_rows - 1]

    def ends(self, start: int, stop: int) -> Ends:
        pages = [(self._page(page)[0], part) for page, part in _pages(start, stop)]
        return Ends(*(np.concatenate([ends[i][part] for ends, part in pages]) for i in range(len(Ends._fields))))

    def independent_values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        a, b, _ = self.ends(start, stop)
        return space.at(np.stack([a, b], axis=1).reshape(-1, self.axes))

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        pages = [(self._blocks(space, page), part) for page, part in _pages(start, stop)]
        sampled = {name: np.concatenate([page[name][part] for page, part in pages]).ravel() for name in pages[0][0]}
        return space.baseline | sampled

    def _page(self, page: int) -> tuple[Ends, int]:
        """With a seed for whatever else its blocks need."""
        random = np.random.default_rng([self.seed, _STREAM, page])
        a, b, keys = random.random((3, _PAGE, self.axes))
        return Ends(a, b, keys.argsort(axis=1)), int(random.integers(2**62))

    def _blocks(self, space: Space, page: int) -> dict[str, Array]:
        """The values of each parameter that varies, with the shape (blocks, rows of a block)."""
        ends, seed = self._page(page)
        levels = space.levels(ends.a), space.levels(ends.b)
        a, b = map(space.at_levels, levels)
        kept = np.arange(self.axes - 1, 0, -1)  # parameters, in each row between A and B

        columns = {name: [a[name][:, None]] * (1 + self.stochastic) for name in space.distributions}
        own = _Walk(space.distributions, discrete_laws(space))
        for walk in (own, *(_Walk(varying, self.discrete) for varying in self.shared)):
            redrawn: dict[str, tuple[Array, Array]] = {}
            for joint in space.joints:
                redrawn |= self._redrawn(space, joint, walk, levels, ends.place, seed)
            for name, parts in columns.items():
                fresh = b[name][:, None]
                if name in redrawn:
                    given, values = redrawn[name]
                    fresh = np.where(given > 0, np.take_along_axis(values, given, axis=1), fresh)
                parts.append(np.where(ends.place[:, space.names.index(name), None] < kept, a[name][:, None], fresh))
        return {name: np.hstack([*parts, b[name][:, None]]) for name, parts in columns.items()}

    def _redrawn(
        self, space: Space, joint: Joint, walk: _Walk, levels: tuple[Array, Array], place: Array, seed: int
    ) -> dict[str, tuple[Array, Array]]:
        """For each parameter of the joint: the stage of each row, and its value at each stage."""
        members = [j for j, name in enumerate(joint.names) if name in walk.varying]
        if len(members) < 2:
            return {}
        from gsa.methods.conditional import Pairs, quantiles, stages  # which needs SciPy

        axes = np.array(space.axes_of(joint))[members]
        random = np.random.default_rng([seed, axes[0]])
        pairs = Pairs(levels[0][:, axes], levels[1][:, axes], place[:, axes].argsort(axis=1), random)
        by_stage = stages(joint, members, pairs, walk.discrete)

        given = (place[:, axes, None] < np.arange(self.axes - 1, 0, -1)).sum(axis=1)
        given[given == len(members)] = 0  # all are kept, so nothing is drawn
        names = [joint.names[member] for member in members]
        return {
            name: (given, quantiles(space.distributions[name], by_stage[:, :, j]))
            for j, name in enumerate(names)
            if name in space.distributions
        }


def _pages(start: int, stop: int) -> Iterator[tuple[int, slice]]:
    for page in range(start // _PAGE, -(-stop // _PAGE)):
        yield page, slice(max(start - page * _PAGE, 0), stop - page * _PAGE)
