"""eFAST (Saltelli, Tarantola and Chan 1999), with the repeats and the dummy parameter of Marino et al. (2008).

The parts of a curve's variance equal SALib's. Its intervals, from pieces of one curve, are unsound. These come from
the repeats, and allow for the variance that falls at the wrong frequencies.
"""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import TOO_FEW, Findings, Method, Runs, Setting
from gsa.methods.curves import HARMONICS, Curves, least_samples
from gsa.model.graph import Array
from gsa.progress import tracked

_DEFAULT_SAMPLES = 257
_LAST_HARMONIC = 48  # that is looked for. A jump has about a tenth as much beyond it as between HARMONICS and it
_BEYOND_LAST = 0.2  # twice that
_CLEAR = 3  # standard errors, from which the higher harmonics count towards S1
_LARGE_LEAK = 0.05  # of the variance, from which a note says that ST includes it
_LEAST_RUNS = 60  # that must hold the variance: twice Sobol's, as neighbours on a curve are alike
_MOST_FAILED = 0.5  # of the runs. Beyond it, the curves are mostly gaps
_FEW_FAILED = 0.01  # of the runs. Up to it, they move an index by less than its usual interval
_WEIGHT_OF_FAILED = 4  # the variance that a failed run may have held, in that of an average run: it lies 2 sd out


class Efast(Method):
    name: ClassVar[str] = "efast"
    ranks_by: ClassVar[str] = "ST"

    samples: Count | None = Field(default=None, ge=2)
    repeats: Count = Field(default=5, ge=2, le=1000)

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        least = least_samples(len(setting.names))
        if self.samples and self.samples < least:
            message = f"{self.samples} samples a curve are too few to give each parameter its own frequency"
            yield "samples", message, f"Use at least {least}."

    def design(self, setting: Setting) -> Curves:
        axes = len(setting.names)
        return Curves(self.samples or max(_DEFAULT_SAMPLES, least_samples(axes)), axes, self.repeats, setting.seed)

    def analyse(self, runs: Runs) -> Findings:
        both = [runs.with_series(runs.blank(index, runs.space.names)) for index in ("S1", "ST")]
        findings = Findings(both, diagnostics={"noise_floor": {}})

        for output, succeeded, places, values in runs.by_output():
            failed = 1 - succeeded.mean()
            if failed > _MOST_FAILED:
                for indices in both:
                    indices.note[:, places] = TOO_FEW
                continue

            deviations = values / np.abs(values).max()
            deviations -= deviations.mean(axis=1, keepdims=True)
            sizes = np.abs(deviations).max(axis=1)
            deviations /= sizes[:, None]
            weights = (sizes / sizes.max()) ** 2

            parts = _Parts.of(runs.design, deviations, succeeded)
            kurtosis = trust.kurtosis(deviations)
            if output.series:
                parts = _Parts(*(np.concatenate([each, each @ weights[:, None]], axis=-1) for each in parts))
                kurtosis = np.append(kurtosis, trust.kurtosis(np.sqrt(weights @ deviations**2)))

            doubt = _doubt(values, kurtosis, failed)
            estimates = _estimates(parts, _WEIGHT_OF_FAILED * failed)
            for indices, found in zip(both, estimates, strict=True):
                indices.value[:, places], indices.low[:, places], indices.high[:, places] = found[:3]
                indices.note[:, places] = found.notes(doubt)
            if not output.series:
                findings.diagnostics["noise_floor"][output.name] = float(estimates[1].floor[0])
        return findings


def partial_variances(spectrum: Array, fast: int) -> tuple[Array, Array]:
    """The first-order and the total variance of the fast parameter, from a curve's Fourier coefficients (axis 0)."""
    power = np.abs(spectrum) ** 2
    slow = fast // 2
    return 2 * power[fast * np.arange(1, HARMONICS + 1)].sum(axis=0), power[slow + 1 : len(power) - slow].sum(axis=0)


class _Parts(NamedTuple):
    """Variances. The last axis of each is the column."""

    whole: Array  # (repeats, axes and the dummy, columns), as are the next two
    first: Array
    total: Array
    higher: Array  # (curves, axes, columns): of first order, beyond HARMONICS. Each leaves one curve out

    @classmethod
    def of(cls, design: Curves, deviations: Array, succeeded: Array) -> "_Parts":
        """`deviations` is (columns, runs that succeeded). A failed run stands at the mean."""
        frequencies, phases = design.waves
        harmonics = np.arange(HARMONICS + 1, _LAST_HARMONIC + 1)[:, None, None]
        places, unwinding = harmonics * frequencies % design.blocks, np.exp(-1j * harmonics * phases)
        curves = np.arange(design.block_rows)[:, None]

        found = []
        for column in tracked(deviations):
            y = np.zeros((design.blocks, design.block_rows))
            y[succeeded.reshape(y.shape)] = column
            spectrum = np.fft.fft(y, axis=0) / design.blocks
            variances = np.reshape(
                [(y**2).mean(axis=0), *partial_variances(spectrum, design.fast)], (3, design.repeats, -1)
            )
            found.append((*variances, _higher_harmonics((spectrum[places, curves] * unwinding).real)))
        return cls(*(np.stack(each, axis=-1) for each in zip(*found, strict=True)))


def _higher_harmonics(coefficients: Array) -> Array:
    """Their variance, with each curve left out in turn. `coefficients` is (harmonics, curves, axes).

    On one curve they are lost among other terms at the same frequencies. But those have random phases, so
    the product of two curves' coefficients has no bias.
    """
    others = coefficients.shape[1] - 1
    sums, squares = (each.sum(axis=1, keepdims=True) - each for each in (coefficients, coefficients**2))
    return 2 * (sums**2 - squares).sum(axis=0) / (others * (others - 1))


class _Estimate(NamedTuple):
    value: Array  # (axes, columns), as are the next two
    low: Array
    high: Array
    floor: Array  # for each column, as is the next
    leak: Array  # the dummy's index

    def notes(self, doubt: Array) -> Array:
        notes = np.empty(self.value.shape, object)
        for column, (floor, leak) in enumerate(zip(self.floor, self.leak, strict=True)):
            includes = f"a parameter with no effect gets about {leak:.2g} too" if leak > _LARGE_LEAK else ""
            own = np.where(self.value[:, column] <= floor, trust.below_floor(floor), includes)
            notes[:, column] = [trust.joined(doubt[column], note) for note in own.tolist()]
        return notes


def _estimates(parts: _Parts, unknown: float) -> tuple[_Estimate, _Estimate]:
    """S1 and ST. One curve's variance is erratic, so they are shares of the variance of all the curves."""
    from scipy.special import stdtrit

    repeats, curves = len(parts.whole), len(parts.higher)
    variance = parts.whole.mean(axis=(0, 1))
    variance_error = parts.whole.std(axis=(0, 1), ddof=1) / np.sqrt(curves) / variance
    higher = parts.higher.mean(axis=0) / variance
    higher_error = np.sqrt(curves - 1) * parts.higher.std(axis=0) / variance
    clear = np.where(higher > _CLEAR * higher_error, higher, 0.0)
    at_most = (1 + _BEYOND_LAST) * np.maximum(higher, 0) + trust.Z * higher_error

    def shares(part: Array) -> tuple[Array, Array, Array, Array]:
        """Of the axes, with their half-widths; and of the dummy, with the level that 95% of dummies stay under."""
        mean, error = part.mean(axis=0) / variance, part.std(axis=0, ddof=1) / np.sqrt(repeats) / variance
        half_width = np.hypot(stdtrit(repeats - 1, 0.975) * error, stdtrit(curves - 1, 0.975) * mean * variance_error)
        floor = mean[-1] + stdtrit(repeats - 1, 0.95) * np.sqrt(2) * error[-1]
        return mean[:-1], half_width[:-1] + unknown, np.minimum(floor, 1), mean[-1]

    # What leaks into the dummy's frequencies leaks into each parameter's, and as much may leak out of them.
    value, half_width, floor, leak = shares(parts.total)
    high = value + half_width + np.minimum(leak + at_most, value + clear)
    value, low, high = np.clip([value, value - half_width - floor, high], 0, 1)
    total = _Estimate(value, low, high, floor, leak)

    value, half_width, floor, leak = shares(parts.first)
    low = value + clear - np.hypot(half_width, np.where(clear > 0, trust.Z * higher_error, 0.0)) - floor
    high = np.minimum(value + half_width + at_most, np.maximum(total.high, value + clear))
    value, low, high = np.clip([value + clear, low, high], 0, 1)
    total = total._replace(value=np.maximum(total.value, value), high=np.maximum(total.high, value))
    return _Estimate(value, low, high, floor, leak), total


def _doubt(values: Array, kurtosis: Array, failed: float) -> Array:
    """For each column."""
    dominated = trust.few_runs_dominate(values.shape[1], kurtosis, _LEAST_RUNS)
    mostly_flat = (values == np.median(values, axis=1, keepdims=True)).mean() > 0.5
    dropping = trust.BIASED if failed > _FEW_FAILED else trust.WIDENED if failed else ""
    return np.where(dominated, trust.RARE_EVENT if mostly_flat else trust.HEAVY_TAIL, dropping).astype(object)
