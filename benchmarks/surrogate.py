"""[surrogate] on 500 runs of Kenya's R0, against OpenTURNS's sparse chaos on the same runs.

The error is the worst of all S1 and ST, against Sobol's design with 21 million runs. OpenTURNS has least-angle
regression with the corrected leave-one-out error, at total degree 3.
"""

import numpy as np
import openturns as ot

import gsa
from benchmarks.measure import KENYA, KENYA_RANGES, Row, best_of

STUDY = {"model": "kenya", "ranges": KENYA_RANGES, "outputs": {"R0": "R0"}}
SEEDS, PEER_SEEDS = 20, 3


def indices(result):
    return result.indices.pivot(index="index", columns="parameter", values="value")[list(KENYA)].to_numpy()


def with_openturns(samples):
    laws = [ot.Uniform(*([0, 0.7311] if name == "delta_v" else [x / 2, 1.5 * x])) for name, x in KENYA.items()]
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * len(laws))
    terms = ot.FixedStrategy(basis, basis.getEnumerateFunction().getBasisSizeFromTotalDegree(3))
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    x, y = ot.Sample(samples[list(KENYA)].to_numpy()), ot.Sample(samples[["R0"]].to_numpy())
    chaos = ot.FunctionalChaosAlgorithm(x, y, ot.JointDistribution(laws), terms, ot.LeastSquaresStrategy(selection))
    chaos.run()
    found = ot.FunctionalChaosSobolIndices(chaos.getResult())
    return np.array([[get(i) for i in range(len(laws))] for get in (found.getSobolIndex, found.getSobolTotalIndex)])


def surrogate():
    truth = indices(gsa.run(STUDY | {"sobol": {"samples": 2**20}}))
    study = gsa.load_study(STUDY | {"surrogate": {"samples": 500}})
    ours = [best_of(lambda seed=seed: gsa.run(study, seed=seed, jobs=1), 1) for seed in range(SEEDS)]
    theirs = [best_of(lambda result=result: with_openturns(result.samples), 1) for _, result in ours[:PEER_SEEDS]]

    errors = [np.abs(indices(result) - truth).max() for _, result in ours]
    their_error = np.median([np.abs(found - truth).max() for _, found in theirs])
    work = "Surrogate of Kenya's R0 from 500 runs"
    text = f"median of {SEEDS} seeds; the worst seed has {max(errors):.4f}"
    yield Row(f"{work}: worst error in S1 and ST", text, np.median(errors), 0.01, True)

    seconds, their_seconds = (np.median([each[0] for each in runs]) for runs in (ours, theirs))
    error = np.median(errors[:PEER_SEEDS])
    assert error <= their_error
    text = f"gsa {seconds:.2f} s (error {error:.4f}); OpenTURNS {their_seconds:.1f} s ({their_error:.4f})"
    yield Row(f"{work}: speed against OpenTURNS", text, their_seconds / seconds, 10)


BENCHMARKS = [surrogate]
