"""R0 and the indices, on one core. Each checks that gsa and the peer give the same numbers."""

import numpy as np
import pandas as pd
import pingouin
from SALib.analyze.sobol import analyze

import gsa
from benchmarks.measure import KENYA, KENYA_RANGES, Row, around, best_of, engine, in_turns
from gsa.methods.base import Runs

TIMED = [10, 50, 100]  # the peers' loops are timed on these columns, and scaled to all 101


def r0_by_hand(k):
    alpha_h, b, beta_h, gamma_h, mu_h, delta_h, alpha_v, mu_v, omega = k[:9]
    p, q, p_1, _, alpha_s, alpha_i, delta_v, N_h, N_v = k[9:]
    bites, death = b / N_h, mu_v + delta_v
    reach = bites * alpha_h / mu_h
    feeding = alpha_s * reach
    turnover, returns = (death + feeding) * (omega + death), omega * feeding
    questing = omega * alpha_v * N_v / (turnover - p * returns)
    cycle = beta_h * reach * q * alpha_i * bites * questing * omega
    return np.sqrt(cycle / ((mu_h + delta_h + gamma_h) * (turnover - p_1 * returns)))


def r0():
    sample = around(KENYA, 10**6)
    columns = np.ascontiguousarray(sample.T)
    work = engine({"model": "kenya"}, sample, KENYA)
    (ours, theirs), found, truth = in_turns(work, lambda: r0_by_hand(columns)), work(), r0_by_hand(columns)
    np.testing.assert_allclose(np.concatenate(found)[:, 0], truth, rtol=1e-12)
    text = f"gsa {1e3 * ours:.0f} ms; closed form in NumPy {1e3 * theirs:.0f} ms"
    yield Row("A million values of Kenya's R0: time against the closed form", text, ours / theirs, 2, at_most=True)


def analysed(table):
    """gsa's time for the indices of Kenya's `I_h` at 101 times; the indices, the inputs and the outputs."""
    study = gsa.load_study(
        {
            "model": "kenya",
            "ranges": KENYA_RANGES,
            "time": {"start": 0, "end": 100},
            "outputs": {"y": "I_h + t*b + b"},
            **table,
        }
    )
    (method,), (scenario,) = study.methods, study.scenarios
    design = method.design(study.setting)
    x = design.values(scenario.space, 0, design.blocks)
    y = study.evaluator(scenario)(x, design.blocks * design.block_rows).values
    chunks = np.split(y, 8)
    given = design, scenario.space, np.ones(18, bool), study.columns, lambda: iter(chunks), np.full(101, 1e-9)
    seconds, findings = best_of(lambda: method.analyse(Runs(*given)), 5)
    return seconds, findings.indices, pd.DataFrame({name: x[name] for name in study.sampled}), y


def sobol():
    ours, (first, total), x, y = analysed({"sobol": {"samples": 8192}})
    problem = {"num_vars": 18, "names": list(x)}
    theirs, found = best_of(lambda: [analyze(problem, y[:, j], calc_second_order=False, seed=1) for j in TIMED], 2)
    for indices in (first, total):
        np.testing.assert_allclose(indices.value[:, TIMED].T, [each[indices.index] for each in found], atol=1e-10)
    theirs *= 101 / len(TIMED)
    yield Row(
        "Sobol with intervals, 163,840 runs, 101 outputs: speed against SALib",
        f"gsa {ours:.2f} s; SALib {theirs:.0f} s",
        theirs / ours,
        100,
    )


def prcc():
    ours, (indices,), x, y = analysed({"prcc": {"samples": 5000}})

    def loop():
        frames = [x.assign(y=y[:, j]) for j in TIMED]
        return [
            [pingouin.partial_corr(f, n, "y", [m for m in x if m != n], method="spearman").r.iloc[0] for n in x]
            for f in frames
        ]

    theirs, found = best_of(loop, 2)
    np.testing.assert_allclose(indices.value[:, TIMED].T, found, atol=1e-10)
    theirs *= 101 / len(TIMED)
    text = f"gsa {1e3 * ours:.0f} ms; pingouin {theirs:.0f} s"
    yield Row(
        "PRCC with p-values, 5,000 runs, 18 inputs, 101 outputs: speed against pingouin", text, theirs / ours, 300
    )


BENCHMARKS = [r0, sobol, prcc]
