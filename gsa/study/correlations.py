"""The [correlations] table."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from gsa.errors import QUOTED, listed, suggest
from gsa.files.document import Document
from gsa.files.names import as_declared
from gsa.model.equations import Equations
from gsa.model.graph import Array
from gsa.model.scope import read_constant
from gsa.sampling.dependence import Copula, pearson_of_scores
from gsa.study.parameter_space import as_element, duration_of, names_in_key
from gsa.study.variation import Variation

Pairs = Mapping[tuple[str, str], float]

_LEAST_EIGENVALUE = 1e-10  # below which one parameter is, to rounding, a function of the others


def read_correlations(
    document: Document, entries: dict[str, Any], model: Equations, variation: Variation
) -> list[Copula]:
    """A copula for each set of parameters that the pairs link."""
    pairs: dict[tuple[str, str], float] = {}
    for key, entry in entries.items():
        problems_before = len(document.problems)
        spearman = read_constant(document, ("correlations", key), entry)
        try:
            pair, sign = _pair(key, model, variation)
            if pair in pairs:
                raise ValueError("this pair is given twice", "Keep one.")
            if abs(spearman) >= 1:
                remedy = "If one parameter fixes the other, write that in the model's [definitions]."
                raise ValueError(f"a correlation must be above -1 and below 1, and this is {spearman:g}", remedy)
        except ValueError as error:
            document.report(("correlations", key), *error.args)
        if len(document.problems) == problems_before:
            pairs[pair] = sign * spearman

    copulas = []
    for names in _linked(variation.axes, pairs):
        if _is_possible(names, pairs):
            copulas.append(Copula(names, "[correlations]", pearson_of_scores(_spearman(names, pairs))))
        else:
            document.report(("correlations",), *_impossible(names, pairs))
    return copulas


def _pair(key: str, model: Equations, variation: Variation) -> tuple[tuple[str, str], int]:
    """In the order of the axes; and -1 if one of them is written as its duration, which reverses its ranks."""
    written = names_in_key(key)
    if len(written) != 2:
        raise ValueError(f"'{key[:QUOTED]}' is not a pair of parameters", 'Write "beta, gamma" = 0.6.')

    names = [as_element(model, as_declared(duration_of(each) or each, model.names)) for each in written]
    for name in names:
        if name not in variation.axes:
            known = [] if name in model.parameters else variation.axes
            raise ValueError(f"'{name}' has no range", suggest(name, known, "Give it one in [ranges]."))
        for joint in variation.joints:
            if name in joint.names:
                raise ValueError(f"'{name}' already takes its dependence from {joint.source}", "Remove this pair.")
    if names[0] == names[1]:
        raise ValueError("a parameter cannot be paired with itself", "Remove this pair.")

    first, second = sorted(names, key=variation.axes.index)
    return (first, second), (-1) ** sum(bool(duration_of(each)) for each in written)


def _linked(axes: Sequence[str], pairs: Pairs) -> list[tuple[str, ...]]:
    sets = {name: {name} for name in axes}
    for first, second in (pair for pair, spearman in pairs.items() if spearman):
        sets |= dict.fromkeys(merged := sets[first] | sets[second], merged)
    return list(dict.fromkeys(tuple(sorted(each, key=axes.index)) for each in sets.values() if len(each) > 1))


def _spearman(names: Collection[str], pairs: Pairs) -> Array:
    upper = np.array([[pairs.get((first, second), 0.0) for second in names] for first in names])
    return upper + upper.T + np.eye(len(names))


def _is_possible(names: Collection[str], pairs: Pairs) -> bool:
    return bool(np.linalg.eigvalsh(pearson_of_scores(_spearman(names, pairs)))[0] > _LEAST_EIGENVALUE)


def _impossible(names: Sequence[str], pairs: Pairs) -> tuple[str, str]:
    """The message and the remedy, for a set of parameters from which none can be spared."""
    for name in tuple(names):
        if not _is_possible(others := [other for other in names if other != name], pairs):
            names = others

    among = [(first, second) for i, first in enumerate(names) for second in names[i + 1 :]]
    given = [f'"{first}, {second}" = {pairs[first, second]:g}' for first, second in among if (first, second) in pairs]
    message = f"these correlations cannot hold together: {listed(given, 20)}"
    if missing := [f'"{first}, {second}"' for first, second in among if (first, second) not in pairs]:
        return message, f"A pair that is left out counts as 0. Give {listed(missing)} too, or weaken the others."
    return message, "Weaken them, or check their signs."
