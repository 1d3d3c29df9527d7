"""The equations of the steady states as one parameter varies. The first axis of every array is the sample.

A point has a coordinate for each state, then the LEVEL of the infection, and then the PARAMETER. The level is the
logarithm of the sum of the infected, whose own coordinates are their shares of that sum. Their rates are divided by
the sum. So the disease-free state is no solution, and nothing is singular where the endemic states meet it.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gsa.engine.newton import jacobian_at
from gsa.engine.thresholds.cancellation import without_cancellation
from gsa.engine.thresholds.frame import Frame
from gsa.model.calculus import jacobian
from gsa.model.equations import System
from gsa.model.graph import ONE, Array, apply, substitute, symbol, total
from gsa.model.numeric import Values, evaluate, evaluate_rows, take_rows

if TYPE_CHECKING:
    from gsa.engine.thresholds.corrector import Corrector

LEVEL, PARAMETER = -2, -1

LEVEL_WEIGHT = 0.5  # in lengths along the curve: a factor of e counts as half of a population


class Corrected(NamedTuple):
    z: Array  # NaN where Newton's method failed
    tangent: Array  # of length 1, on the side of the normal


@dataclass(frozen=True, eq=False)
class Curve:
    """The parameter is `origin + unit*z[PARAMETER]`. With no `infected`, the level is 0."""

    system: System
    infected: tuple[str, ...]
    parameter: str
    values: Values
    frame: Frame
    origin: Array
    unit: Array

    def only(self, rows: Array) -> "Curve":
        parts: Any = {"values": take_rows(self.values, rows), "frame": self.frame.only(rows)}
        return replace(self, origin=self.origin[rows], unit=self.unit[rows], **parts)

    @cached_property
    def is_infected(self) -> Array:
        return np.isin(self.system.states, self.infected)

    def coordinate(self, value: Array) -> Array:
        return (value - self.origin) / self.unit

    def value(self, z: Array) -> Array:
        return self.origin + self.unit * z[:, PARAMETER]

    def state(self, z: Array) -> Array:
        return z[:, :LEVEL] * self.frame.size * np.where(self.is_infected, np.exp(z[:, [LEVEL]]), 1.0)

    def point(self, state: Array, value: Array) -> Array:
        shares = state / self.frame.size
        amount = shares[:, self.is_infected].sum(axis=1) if self.infected else np.ones(len(state))
        shares[:, self.is_infected] /= amount[:, None]
        return np.column_stack([shares, np.log(amount), self.coordinate(value)])

    @cached_property
    def _equations(self) -> "_Equations":
        with_laws = np.flatnonzero(self.frame.has_law.any(axis=0))
        return _equations(self.system, self.infected, self.parameter, tuple(with_laws.tolist()))

    @cached_property
    def _constants(self) -> Array:
        """Shape (samples, constants)."""
        known = {**self.values, "#origin": self.origin, "#unit": self.unit}
        known |= {f"#size{i}": size for i, size in enumerate(self.frame.size.T)}
        for i in self._equations.with_laws:
            known |= {f"#law{i},{j}": weight for j, weight in enumerate(self.frame.laws[:, i].T)}
            known[f"#surplus{i}"] = self.frame.surplus[:, i]
        return evaluate_rows(list(map(symbol, self._equations.corrector.constants)), known, len(self.origin)).T.copy()

    def linearised(self, z: Array, rows: Any = slice(None)) -> Array:
        """For each equation its slopes, and then its residual."""
        entries, (samples, width) = self._equations.entries, z.shape
        known = dict(zip(self._equations.corrector.constants, self._constants[rows].T.copy(), strict=True))
        known |= {f"#z{j}": each for j, each in enumerate(z.T.copy())}
        table = np.zeros((width - 1, width + 1, samples))
        for place, value in zip(entries, evaluate(list(entries.values()), known), strict=True):
            table[place] = value
        return table.transpose(2, 0, 1)

    def corrected(self, guess: Array, normal: Array, rows: Array | None = None) -> Corrected:
        """Newton's method in the plane through `guess` that has this `normal`. `rows` are the samples of the points."""
        if not len(guess):
            return Corrected(guess.copy(), guess.copy())
        rows = np.arange(len(guess)) if rows is None else rows
        z, tangent = self._equations.corrector(self._constants, rows, guess, normal, weights(guess))
        return Corrected(z, tangent / length(tangent, weights(z))[:, None])

    def eigenvalues(self, z: Array) -> Array:
        """Of the Jacobian, by falling real part. The 0 of each conserved sum is moved far to the left."""
        size, laws = self.frame.size, self.frame.laws
        matrix = jacobian_at(self.system, {**self.values, self.parameter: self.value(z)}, self.state(z))
        matrix *= size[:, None, :] / size[:, :, None]
        fastest = np.abs(matrix.diagonal(axis1=1, axis2=2)).max(axis=1)
        matrix -= np.where(fastest > 0, fastest, 1.0)[:, None, None] * laws
        return -np.sort(-np.linalg.eigvals(np.nan_to_num(matrix)).astype(complex), axis=1)


def weights(z: Array) -> Array:
    """Of the coordinates in a length. Beyond 1, a change counts in proportion."""
    weight = 1 / np.maximum(np.abs(z), 1)
    weight[:, LEVEL] = LEVEL_WEIGHT
    return weight


def length(change: Array, weight: Array) -> Array:
    """Added up in order, so that it is the same however many samples there are."""
    return np.sqrt(reduce(np.add, np.square(change * weight).T))


def axis(z: Array, coordinate: Any) -> Array:
    """The normals that hold one coordinate of each point fixed."""
    normal = np.zeros(z.shape)
    normal[np.arange(len(z)), coordinate] = 1
    return normal


def solved(matrix: Array, sides: Array) -> Array:
    """NaN where a matrix is singular. NumPy would raise an error for the whole stack."""
    try:
        return np.linalg.solve(matrix, sides)
    except np.linalg.LinAlgError:
        is_regular = np.isfinite(np.linalg.slogdet(matrix).logabsdet)
        solution = np.full(sides.shape, np.nan)
        solution[is_regular] = np.linalg.solve(matrix[is_regular], sides[is_regular])
        return solution


class _Equations:
    """The scaled rates, or the conserved sums where a sample has them; and then the equation of the level."""

    def __init__(self, system: System, infected: tuple[str, ...], parameter: str, with_laws: tuple[int, ...]) -> None:
        self.with_laws = with_laws
        self._z = z = [symbol(f"#z{j}") for j in range(len(system.states) + 2)]
        amount = apply("exp", z[LEVEL])
        sizes = [symbol(f"#size{i}") for i in range(len(system.states))]
        scales = [size * amount if name in infected else size for name, size in zip(system.states, sizes, strict=True)]
        meaning = {state: scale * z[i] for i, (state, scale) in enumerate(zip(system.symbols, scales, strict=True))}
        meaning[symbol(parameter)] = symbol("#origin") + symbol("#unit") * z[PARAMETER]

        rates = substitute(without_cancellation(system.rates), meaning)
        roots = [rate / scale for rate, scale in zip(rates, scales, strict=True)]
        starts = zip(system.symbols, substitute(system.initial, meaning), sizes, strict=True)
        gained = [(meaning[state] - start) / size for state, start, size in starts]
        for i in with_laws:
            conserved = total(symbol(f"#law{i},{j}") * gain for j, gain in enumerate(gained))
            roots[i] = apply("if", symbol(f"#law{i},{i}"), conserved - symbol(f"#surplus{i}"), roots[i])
        roots.append(total(z[system.states.index(state)] for state in infected) - ONE if infected else z[LEVEL])

        self.entries = {(i, len(z)): root for i, root in enumerate(roots)}
        for i, row in enumerate(jacobian(roots, z)):  # an infinite slope, such as that of a root at 0, counts as 0
            self.entries |= {(i, j): apply("or_zero", slope) for j, slope in row.items()}

    @cached_property
    def corrector(self) -> "Corrector":
        from gsa.engine.thresholds.corrector import Corrector  # it loads Numba, which critical() never needs

        return Corrector(self.entries, self._z)


_equations = lru_cache(maxsize=64)(_Equations)
