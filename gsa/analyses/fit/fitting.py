"""The fit, made once and kept with the saved runs. Each stage is saved as well, until the fit is complete."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from gsa.analyses.fit.findings import findings
from gsa.analyses.fit.posterior import Posterior
from gsa.analyses.fit.sampler import NoLikelihood, Sampler
from gsa.analyses.fit.settings import Problem
from gsa.errors import InputError, refuse
from gsa.execution.backends import cores_in_use
from gsa.execution.chunks import fingerprint, space_identity
from gsa.execution.store import Store
from gsa.model.graph import flatten
from gsa.study.study import Study

_STAGE = "fit-stage"
_TRIED = 500  # points of the priors, to find why none has a likelihood


def fitted(problem: Problem, study: Study, store: Store) -> dict[str, Any]:
    posterior = Posterior(problem, study)
    key = fingerprint(
        posterior.evaluator.identity(),
        space_identity(posterior.space),
        flatten(problem.roots),
        [[each.column, each.kind] for each in problem.observed],
        digest(problem),
        [problem.table.samples, problem.table.max_runs, study.seed],
    )
    with store.alone("fit"):
        found = store.remember("fit", key, lambda: _fit(posterior, key, store))
        store.forget(_STAGE)
    return dict(found)


def digest(problem: Problem) -> str:
    columns = [[name, values.tobytes()] for name, values in problem.data.columns.items()]
    return fingerprint(problem.data.times.tobytes(), columns)


def _fit(posterior: Posterior, key: str, store: Store) -> dict[str, Any]:
    def remember(stage: int, compute: Callable[[], Any]) -> Any:
        return store.remember(_STAGE, fingerprint(key, stage), compute)

    table, cores = posterior.problem.table, cores_in_use()
    pool = ThreadPoolExecutor(cores)  # joblib would wait for 10 ms after each of the many small batches
    posterior = replace(posterior, mapper=pool.map, cores=cores)
    try:
        sampler = Sampler(
            posterior, len(posterior.space.names), table.samples, table.max_runs, posterior.study.seed, remember
        )
        return findings(posterior, sampler.run())
    except NoLikelihood:
        raise _why_no_likelihood(posterior) from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _why_no_likelihood(posterior: Posterior) -> InputError:
    scores = np.random.default_rng(0).standard_normal((_TRIED, len(posterior.space.names)))
    message = "the likelihood is not finite anywhere in the ranges"
    failures = posterior(scores).failures
    if failures.total() > _TRIED / 2:
        place = f"{posterior.study.origin}: fit"
        return refuse(place, f"{message}, since {failures.most_common(1)[0][0]}", "Check the ranges and [fit.observe].")

    pairs, _ = posterior.predictions(scores)
    counts = [np.isneginf(term).sum(axis=0) for term in posterior.terms(pairs)]
    worst = int(np.argmax([count.max() for count in counts]))
    observed, row = posterior.problem.observed[worst], int(counts[worst].argmax())
    expected = np.sort(pairs[worst][0][:, row])[_TRIED // 4]
    return refuse(
        posterior.problem.data.place(int(observed.rows[row]), observed.column),
        f"{message}: {observed.kind} noise cannot give {observed.values[row]:g} where the model gives {expected:g}",
        "Start [time] or the epidemic earlier, add a small background to the model's value, or empty the cell.",
    )
