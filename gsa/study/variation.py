"""What a study says of its parameters, and the scenarios that follow from that."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gsa.model.equations import System
from gsa.model.graph import Array, Node, names_of, substitute, symbol
from gsa.model.groups import array_name
from gsa.model.numeric import Values, with_changes
from gsa.sampling.dependence import Draws, Empirical, Joint
from gsa.sampling.distributions import Distribution
from gsa.sampling.shares import Dirichlet, Share
from gsa.sampling.space import Space
from gsa.study.parameter_space import scaled_elements, with_factors
from gsa.study.ranges import Range, Relative

BASELINE = "baseline"

_TAIL = 0.001  # a baseline further out than this is not typical of a range with no bounds


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    space: Space
    relative: frozenset[str] = frozenset()  # the parameters whose range follows the baseline
    changes: dict[str, Node] = field(default_factory=dict)  # expressions of each run's own values
    fixed: frozenset[str] = frozenset()  # the parameters whose range [scenarios] replaces by one value
    functions_of_time: dict[Node, Node] = field(default_factory=dict)  # that take the place of some parameters
    table: Array | None = None  # in which those functions look up their values
    elements: dict[str, Node] = field(default_factory=dict)  # of the arrays, from their factors in `space`

    @cached_property
    def inputs(self) -> dict[str, Node]:
        """The parameters that the equations see otherwise than `space` has them."""
        elements = {symbol(name): node for name, node in self.elements.items()}
        return self.elements | dict(zip(self.changes, substitute(list(self.changes.values()), elements), strict=True))

    def with_elements(self, system: System) -> System:
        """With each element's number in its place, so that the compiled code can share a matrix among its lanes."""
        names = {name: node for name, node in self.inputs.items() if name in self.elements}
        given = {symbol(name): node for name, node in names.items() if self.inputs.keys().isdisjoint(names_of(node))}
        return system.replacing(given) if given else system

    def changed(self, values: Values) -> Values:
        """The parameters as the equations see them."""
        return with_changes(values, self.inputs)

    @cached_property
    def baseline(self) -> dict[str, float]:
        """As the equations see it. `space.baseline` is the one before `changes`."""
        return {name: float(value) for name, value in self.changed(self.space.baseline).items()}


@dataclass
class Entries:
    """What a scenario says of each parameter."""

    values: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)
    changes: dict[str, Node] = field(default_factory=dict)
    keep_range: Collection[str] = ()  # of those in `values`, even if it is not relative


@dataclass(frozen=True, eq=False)
class Variation:
    values: dict[str, float]  # of every parameter and element, after [set]
    ranges: dict[str, Range]
    entries: dict[str, Entries]  # by scenario
    supplied: Collection[str] = ()  # by an analysis
    joints: tuple[Joint, ...] = ()
    factors: dict[str, float] = field(default_factory=dict)  # the baseline of an array's factor, where it is not 1

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.ranges, *(name for each in self.entries.values() for name in each.ranges)]))

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return tuple(self._scenario(name, entries) for name, entries in self.entries.items())

    @cached_property
    def common(self) -> Scenario:
        """With no scenario's changes."""
        return self._scenario(BASELINE, Entries())

    def with_draws(self, draws: Draws, baseline: Mapping[str, float]) -> "Variation":
        """With `draws` in place of the ranges of their parameters, and these new values."""
        values = {name: value for name, value in baseline.items() if name in self.values}
        factors = {name: value for name, value in baseline.items() if name not in self.values}
        joints = (*(joint for joint in self.joints if set(draws.names).isdisjoint(joint.names)), draws)
        return replace(
            self, values=self.values | values, ranges=self.ranges | draws.laws, joints=joints, factors=factors
        )

    def _scenario(self, name: str, entries: Entries) -> Scenario:
        """A relative range follows the baseline. Any other is switched off by a value."""
        values = self.values | entries.values
        baseline = with_factors(values, {*self.axes, *self.supplied}, self.ranges) | self.factors
        ranges = self.ranges | entries.ranges
        # A factor that is drawn was found for the model's own elements, and not for those that a scenario sets.
        drawn = {parameter for parameter, entry in ranges.items() if isinstance(entry, Empirical)}
        unscaled = [element for element in entries.values if array_name(element) in drawn]

        distributions = {}
        fixed = set()
        for parameter, entry in ranges.items():
            if isinstance(entry, Relative):
                if law := entry.about(baseline[parameter]):
                    distributions[parameter] = law
            elif parameter in entries.values and (parameter in drawn or parameter not in entries.keep_range):
                fixed.add(parameter)
            else:
                distributions[parameter] = entry
                if parameter in entries.ranges:
                    baseline[parameter] = _typical(entry, baseline[parameter])

        relative = frozenset(parameter for parameter, entry in ranges.items() if isinstance(entry, Relative))
        shares = joints_of(entries.ranges)
        for joint in shares:  # typical values of each would not add up to 1
            if any(baseline[share] != values[share] for share in joint.names) or not _is_whole(joint, values):
                baseline |= zip(joint.names, (joint.alpha / joint.alpha.sum()).tolist(), strict=True)
        replaced = {share for joint in shares for share in joint.names}
        joints = (*(joint for joint in self.joints if replaced.isdisjoint(joint.names)), *shares)
        space = Space(self.axes, baseline, distributions, joints)
        elements = scaled_elements(values, baseline, ranges, unscaled)
        return Scenario(name, space, relative, entries.changes, frozenset(fixed), elements=elements)


def joints_of(ranges: Mapping[str, Range]) -> tuple[Dirichlet, ...]:
    return tuple(dict.fromkeys(entry.joint for entry in ranges.values() if isinstance(entry, Share)))


def _is_whole(joint: Dirichlet, values: Mapping[str, float]) -> bool:
    return bool(np.isclose(sum(values[name] for name in joint.names), 1))


def _typical(law: Distribution, value: float) -> float:
    """The baseline, unless the scenario's own range leaves it out; then the median."""
    low, median, high = law.quantile(np.array([_TAIL, 0.5, 1 - _TAIL])).tolist()
    if law.dist in ("uniform", "1/uniform"):
        low, high = law.support
    return value if low <= value <= high else median
