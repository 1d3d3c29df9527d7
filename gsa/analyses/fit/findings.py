"""From the sampler's last population to all that is kept of a fit, as plain data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gsa.analyses.fit import information
from gsa.analyses.fit.modes import best_scores, continuous_axes, find_modes, scaled
from gsa.analyses.fit.population import ISLANDS, MOST_RHAT, Population, effective_size, rhat
from gsa.analyses.fit.posterior import Posterior
from gsa.analyses.fit.predictive import compare_with_data
from gsa.analyses.fit.sampler import LEAST_EFFECTIVE, has_converged
from gsa.errors import listed
from gsa.model.graph import Array
from gsa.report.notation import figure

_TIGHTENING = 1e3  # of the solver's tolerances, where differences are taken
_BORDERING = 0.002  # the share of the last proposals that must fail
_RECHECKED, _MOST_ERROR = 32, 0.3  # draws that are solved more exactly, and the scatter allowed in their log likelihood
_MOST_MODES = 4  # that are described


def findings(posterior: Posterior, population: Population) -> dict[str, Any]:
    rng = np.random.default_rng([posterior.study.seed, 2**32])
    names, samples = posterior.space.names, posterior.problem.table.samples
    each = min(-(-samples // ISLANDS), population.scores.shape[1])
    thinned = np.arange(each) * population.scores.shape[1] // each
    effective = np.minimum(effective_size(population.scores[:, thinned], population.families[:, thinned]), samples)

    kept = rng.permutation(ISLANDS * each)[:samples]
    scores = population.scores[:, thinned].reshape(-1, len(names))[kept]
    log_likelihood = population.log_likelihood[:, thinned].ravel()[kept]
    values = posterior.values(scores)

    exact = replace(posterior, tightening=_TIGHTENING)
    continuous = continuous_axes(posterior)
    modes, parting = find_modes(scaled(posterior, values)[:, continuous])
    best = best_scores(exact, scores, log_likelihood, modes)
    bands, on_data = compare_with_data(posterior, scores, best, rng)

    converged = has_converged(population)
    groups = information.joint_groups(exact, scores, rng)
    notes, on_parameters = _on_parameters(posterior, posterior.levels(scores), effective, groups)
    warnings = [
        *([] if converged else [_not_converged(posterior, population)]),
        *_on_modes([names[axis] for axis in continuous[parting]], values[:, continuous[parting]], modes),
        *on_parameters,
        *_on_failures(population),
        *_on_accuracy(exact, scores[:_RECHECKED], log_likelihood[:_RECHECKED]),
        *on_data,
    ]
    return {
        "names": names,
        "draws": values.T.tolist(),
        "log_likelihood": log_likelihood.tolist(),
        "best": posterior.values(best[None])[0].tolist(),
        "ess": effective.tolist(),
        "rhat": rhat(population.scores).tolist(),
        "notes": notes,
        "bands": bands,
        "warnings": warnings,
        "runs": population.runs,
        "failed": population.failed,
        "converged": converged,
    }


def _not_converged(posterior: Posterior, population: Population) -> str:
    names = posterior.space.names
    worst, fewest = rhat(population.scores), effective_size(population.scores, population.families)
    if worst.max() > MOST_RHAT:
        sign = f"its independent populations disagree on {names[worst.argmax()]} (rhat is {worst.max():.3f})"
    elif fewest.min() < LEAST_EFFECTIVE:
        sign = f"it has only {fewest.min():.0f} effective draws of {names[fewest.argmin()]}"
    else:
        sign = "its points were still moving towards better fits"
    return (
        f"THE FIT HAS NOT CONVERGED within max_runs ({posterior.problem.table.max_runs:,}): {sign}. "
        "Do not use its numbers. Raise max_runs in [fit], narrow the ranges, or fit fewer parameters."
    )


def _on_modes(names: list[str], values: Array, modes: list[Array]) -> Iterator[str]:
    if len(modes) < 2:
        return
    described = (
        f"{len(rows) / len(values):.0%} of the draws are near "
        + " and ".join(f"{name} = {figure(x)}" for name, x in zip(names, np.median(values[rows], axis=0), strict=True))
        for rows in modes[:_MOST_MODES]
    )
    yield (
        f"The posterior has {len(modes)} separate modes: {'; '.join(described)}. A mean or an interval then describes "
        "none of them. If you know that one is not plausible, narrow the ranges to leave it out."
    )


def _on_parameters(
    posterior: Posterior, levels: Array, effective: Array, groups: list[list[int]]
) -> tuple[list[str], list[str]]:
    """The note on each parameter, and the warnings."""
    names = posterior.space.names
    notes, warnings = [""] * len(names), []
    for group in groups:
        for axis in group:
            notes[axis] = f"fixed only jointly with {listed(names[other] for other in group if other != axis)}"
        warnings.append(
            f"The data fix only a combination of {listed(names[axis] for axis in group)}, and the ranges decide the "
            "rest. So each estimate is only as sound as those ranges. Fix one from other evidence, or observe more."
        )

    idle = [axis for axis in np.flatnonzero(information.uninformed(levels, effective)) if not notes[axis]]
    if idle:
        warnings.append(
            f"The data say little or nothing of {listed(names[axis] for axis in idle)}: the posterior is much like the "
            "prior, and the best value is arbitrary. Observe something that it affects, or justify its range."
        )

    for axis, side, bound in information.pressures(posterior, levels):
        name = names[axis]
        if notes[axis]:
            continue
        if name in posterior.problem.estimated and side == "lower":
            warnings.append(f"The model fits the data almost exactly, so {name} is at the bound of its prior.")
        elif np.isfinite(bound):
            warnings.append(
                f"The posterior of {name} presses on the {side} bound of its range, {figure(bound)}, which therefore "
                "sets the estimate. Widen the range, unless values beyond it are impossible."
            )
        else:
            warnings.append(
                f"The posterior of {name} lies far out in the {side} tail of its prior, so the two conflict. "
                "Check the prior and its unit, or widen it."
            )
    return notes, warnings


def _on_failures(population: Population) -> Iterator[str]:
    share = population.failures.total() / max(population.proposed, 1)
    if share > _BORDERING:
        reason = min(population.failures, key=lambda reason: (-population.failures[reason], reason))
        yield (
            f"{100 * share:.2g}% of the runs in and around the posterior failed, mostly because {reason}. They count "
            "as impossible, which may cut the posterior short. Mend the cause, or narrow the ranges."
        )


def _on_accuracy(exact: Posterior, scores: Array, log_likelihood: Array) -> Iterator[str]:
    errors = exact(scores).log_likelihood - log_likelihood
    if np.isfinite(errors).any() and errors[np.isfinite(errors)].std() > _MOST_ERROR:
        yield "The data are so exact that the solver's error changes the posterior. Lower rtol in [solver]."
