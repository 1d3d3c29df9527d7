"""Where in the ranges some of the runs lie."""

from collections.abc import Mapping

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.distributions import Distribution

_FEW = 6  # runs: fewer show no pattern, and get their most extreme axis
_MOST_PARAMETERS = 3  # in the sentence
_CRITICAL_DISTANCE = 1.63  # over sqrt(runs), this is the 1% point of the Kolmogorov-Smirnov distance
_LEVELS = np.linspace(0, 1, 1001)  # at which a distribution function is tabulated


def describe_region(values: Mapping[str, Array], laws: Mapping[str, Distribution]) -> str:
    """A sentence on the parameters whose `values` in these runs stand out from their `laws`."""
    if not laws:
        return ""
    distances = {name: _ks_distance(values[name], law) for name, law in laws.items()}
    leading = sorted(distances, key=lambda name: -distances[name])[:_MOST_PARAMETERS]
    runs = len(values[leading[0]])

    telling = [name for name in leading if distances[name] > _CRITICAL_DISTANCE / np.sqrt(runs)]
    if not telling and runs < _FEW:
        telling = leading[:1]
    if not telling:
        return "They are spread over the ranges, and follow no one parameter."
    return describe_box({name: values[name] for name in telling})


def describe_box(values: Mapping[str, Array]) -> str:
    sides = (f"{name} is between {column.min():.4g} and {column.max():.4g}" for name, column in values.items())
    return f"They lie where {', and '.join(sides)}."


def _ks_distance(values: Array, law: Distribution) -> float:
    """The Kolmogorov-Smirnov distance of the values from the whole distribution."""
    ordered, quantiles = np.sort(values), law.quantile(_LEVELS)
    if law.is_discrete:  # both functions jump, and are compared on each side of a jump
        own, whole = (
            np.array([np.searchsorted(x, ordered, "left"), np.searchsorted(x, ordered, "right")]) / len(x)
            for x in (ordered, quantiles)
        )
        return float(np.abs(own - whole).max())
    cdf = np.interp(ordered, quantiles, _LEVELS)
    empirical = np.linspace(0, 1, len(values) + 1)
    return float(max((empirical[1:] - cdf).max(), (cdf - empirical[:-1]).max()))
