"""Intervals of confidence in a table of ranges."""

import re
from typing import Any

import numpy as np

from gsa.sampling.distributions import FROM_INTERVAL, Distribution

ENDS = ("ci_low", "ci_high")

_IN_WORDS = r"(?:confidence|credible|uncertainty)(?: (?:interval|limit)s?)?(?: [\[(]Cr?I[])])?"
_KIND = rf"(?:{_IN_WORDS}|C\.I\.|(?:CrI|CI|UI|BCI|CL)s?)"
_LEVEL = r"95\s*%"
# 95% CI, CI 95% or ci95, with the punctuation that joins it to the numbers
_MARK = re.compile(
    rf"(?:(?<![\d.]){_LEVEL}[\s-]*(?:{_KIND}|interval|range)|(?<![a-z]){_KIND}[\s_]*(?:{_LEVEL}|95(?![\d.,–-])))\s*[:,=]?\s*",
    re.IGNORECASE,
)
ANY_INTERVAL = re.compile(r"\b(CI|CrI|UI|IQR|confidence|credible)\b", re.IGNORECASE)
_TYPICAL = np.array([0.25, 0.75])  # the levels between which a paper's own estimate is expected


def without_mark(text: str) -> str | None:
    """Such as "5.2 (4.1–7.0)" for "5.2 (95% CI 4.1–7.0)". None if the text has no 95% interval."""
    if not (mark := _MARK.search(text)):
        return None
    before, after = text[: mark.start()].strip(" ,;:"), text[mark.end() :].strip()
    if re.search(r"\d$", before) and after[:1].strip("([)]"):
        after = f" ({after})"
    return re.sub(r"[\[(]\s*[\])]", "", before + after).strip(" _")


def as_interval(numbers: dict[str, float]) -> dict[str, float]:
    if numbers.keys() & {"spread", "percent"}:
        raise ValueError("an interval of confidence needs its two ends", "Write it as 5.2 (95% CI 4.1–7.0).")
    renamed = dict(zip(("min", "max"), ENDS, strict=True))
    return {renamed.get(key, key): number for key, number in numbers.items()}


def settled(dist: str, numbers: dict[str, Any]) -> dict[str, Any]:
    """With the ends as ci95, and any mean or median as the row's value; or without them, if the row needs none."""
    ends = [numbers[end] for end in ENDS if end in numbers]
    others = {key: number for key, number in numbers.items() if key not in ENDS}
    spreads = others.keys() - {"value", "mean", "median", *(("min", "max") if dist in FROM_INTERVAL else ())}
    if not ends or spreads:
        return others
    if dist not in ("", *FROM_INTERVAL):
        remedy = f"Choose from {', '.join(FROM_INTERVAL)}; or, to sample between its ends, give it as a plain range."
        raise ValueError(f"an interval of confidence is not the whole of a range, so it cannot be {dist}", remedy)
    return {"value" if key in ("mean", "median") else key: number for key, number in others.items()} | {"ci95": ends}


def usual_dist(ends: list[float]) -> str:
    """For an interval whose row names none: one that keeps a share below 1, and a positive number above 0."""
    return "normal" if min(ends) <= 0 else "beta" if max(ends) < 1 else "lognormal"


def is_off_centre(law: Distribution, value: float) -> bool:
    low, high = law.quantile(_TYPICAL)
    return bool(value < low or value > high)
