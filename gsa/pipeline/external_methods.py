"""The methods that take given runs, and the runs that each of them gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from gsa.engine.outputs import Columns, Output
from gsa.errors import listed, refuse, suggest
from gsa.methods import METHODS
from gsa.methods.base import Method, Runs
from gsa.methods.ranks import rank
from gsa.model.graph import Array, symbol
from gsa.pipeline.external_sample import dependent_pairs, unrelated, worth
from gsa.sampling.design import Design
from gsa.sampling.space import Space

DEFAULT = ("prcc", "pawn")  # these take every run, and allow for what it is worth
_OTHERS = ("delta", "surrogate", "shapley")  # these would learn a run from its relatives, so take one of each family


@dataclass(frozen=True, eq=False)
class ExternalDesign(Design):
    name = "given"

    table: Array

    @property
    def points(self) -> Array:
        """The quantile of each value within its column."""
        return (rank(self.table.T).T - 0.5) / self.blocks

    def inputs(self, space: Space) -> Array:
        return self.table


@dataclass
class _ExternalRuns(Runs):
    share_of_draw: float = 1.0

    def worth(self, runs: int) -> float:
        return self.share_of_draw


def chosen_methods(names: Sequence[str]) -> list[Method]:
    choices = [*DEFAULT, *_OTHERS]
    wanted = dict.fromkeys(name.strip().lower() for name in names or DEFAULT)
    for name in wanted:
        if name in METHODS and name not in choices:
            remedy = f"For given runs, choose from {listed(choices)}. The surrogate gives S1 and ST."
            raise refuse("methods", f"[{name}] needs a study, in which gsa runs the model itself", remedy)
        if name not in choices:
            raise refuse("methods", f"there is no method '{name}'", suggest(name, choices))

    kinds = dict(METHODS)
    if wanted.keys() & {"surrogate", "shapley"}:
        from gsa.methods.given import GivenShapley, GivenSurrogate

        kinds |= {"surrogate": GivenSurrogate, "shapley": GivenShapley}
    return [kinds[name]() for name in wanted]


def runs_for(method: Method, x: dict[str, Array], y: dict[str, Array], family: Array) -> Runs:
    rows, share = np.arange(len(family)), worth(family)
    if method.name not in DEFAULT:
        # Folds and first blocks must be fair samples, even of a sorted table.
        rows, share = np.random.default_rng(0).permutation(unrelated(family)), 1.0
    table, values = (np.array(list(columns.values())).T[rows] for columns in (x, y))

    columns = Columns(tuple(Output(name, symbol(name), False) for name in y), np.empty(0))
    design, space, varying = ExternalDesign(len(rows), table), Space(tuple(x), {}, {}), np.ptp(table, axis=0) > 0
    return _ExternalRuns(design, space, varying, columns, lambda: iter([values]), np.zeros(len(y)), share_of_draw=share)


def require_fit(source: str, method: Any, runs: Runs, total: int) -> None:
    """Refuse runs from which the method can give no sound index. The table has `total` of them."""
    names = list(compress(runs.space.names, runs.varying))
    count, least = runs.design.blocks, method.least_samples(len(names))
    if count < least:
        which = f"{count:,} runs" if count == total else f"the {count:,} unrelated runs among these {total:,}"
        message = f"{which} are too few for {method.name} with {len(names)} inputs"
        raise refuse(source, message, f"Give at least {least:,}, or leave it out of the methods.")

    if not method.accepts_dependence and (pairs := dependent_pairs(runs.inputs[:, runs.varying])):
        which = listed((f"'{names[first]}' with '{names[second]}'" for first, second in pairs), 3)
        message = f"the {method.name}'s S1 and ST need independent inputs, but these vary together: {which}"
        raise refuse(source, message, "Use the method shapley, or leave out any input that follows from others.")
