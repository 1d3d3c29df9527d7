"""Where in the ranges some of the runs lie."""

from collections.abc import Mapping

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.distributions import Distribution

_FEW = 6  # runs: fewer show no pattern, and get their most extreme axis


def describe_region(values: Mapping[str, Array], laws: Mapping[str, Distribution]) -> str:
    """A sentence on the parameters whose `values` in these runs stand out from their `laws`."""
    if not laws:
        return ""
    gaps = {name: _gap(values[name], law) for name, law in laws.items()}
    leading = sorted(gaps, key=lambda name: -gaps[name])[:3]
    runs = len(values[leading[0]])
    # 1.63/sqrt(n) is the 1% point of the Kolmogorov-Smirnov distance.
    telling = [name for name in leading if gaps[name] > 1.63 / np.sqrt(runs)] or leading[: runs < _FEW]
    if not telling:
        return "They are spread over the ranges, and follow no one parameter."
    return describe_box({name: values[name] for name in telling})


def describe_box(values: Mapping[str, Array]) -> str:
    sides = (f"{name} is between {own.min():.4g} and {own.max():.4g}" for name, own in values.items())
    return f"They lie where {', and '.join(sides)}."


def _gap(values: Array, law: Distribution) -> float:
    """The Kolmogorov-Smirnov distance of the values from the whole distribution."""
    levels = np.linspace(0, 1, 1001)
    places, steps = np.interp(np.sort(values), law.quantile(levels), levels), np.linspace(0, 1, len(values) + 1)
    return float(max((steps[1:] - places).max(), (places - steps[:-1]).max()))
