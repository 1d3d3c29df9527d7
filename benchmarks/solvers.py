"""Ensembles of integrations, on one core.

An error is the largest over the checked runs and times, relative to each run's peak, against SciPy at a
tolerance of 1e-12. A peer starts at gsa's tolerance, which is loosened for as long as it is the more accurate.
"""

from collections.abc import Callable
from typing import NamedTuple

import heyoka
import numba
import numpy as np
import pydiffsol
from scipy.integrate import odeint, solve_ivp

import gsa
from benchmarks.measure import KENYA, Row, around, engine, in_turns

START, DAYS, CHECKED = np.array([7000.0, 300, 300, 50, 800, 200]), np.arange(101.0), 64
RATES, SECONDS = {"k1": 0.04, "k2": 3e7, "k3": 1e4}, np.linspace(0, 1e4, 101)
ROBERTSON = {
    "parameters": RATES,
    "initial": {"a": 1, "b": 0, "c": 0},
    "equations": {"a": "-k1*a + k3*b*c", "b": "k1*a - k3*b*c - k2*b^2", "c": "k2*b^2"},
}
DIFFSL = """in_i { k1 = 1, k2 = 1, k3 = 1 } u_i { a = 1, b = 0, c = 0 }
F_i { -k1*a + k3*b*c, k1*a - k3*b*c - k2*b*b, k2*b*b } out_i { a }"""


def kenya_rates(y, t, k, season=1.0):
    alpha_h, b, beta_h, gamma_h, mu_h, delta_h, alpha_v, mu_v, omega = k[:9]
    p, q, p_1, q_1, alpha_s, alpha_i, delta_v, N_h, N_v = k[9:]
    S_h, I_h, S_q, I_q, S_r, I_r = y
    bites, death = b / N_h * season, mu_v + delta_v
    f_s, f_i, new = alpha_s * bites * S_h, alpha_i * bites * I_h, beta_h * bites * I_q * S_h
    return (
        alpha_h + gamma_h * I_h - new - mu_h * S_h,
        new - (mu_h + delta_h + gamma_h) * I_h,
        omega * S_r - (death + f_s + f_i) * S_q,
        omega * I_r - (death + f_s + f_i) * I_q,
        alpha_v * N_v + p * f_s * S_q - (omega + death) * S_r,
        q * f_i * S_q + (p_1 * f_s + q_1 * f_i) * I_q - (omega + death) * I_r,
    )


def season(t, cos=np.cos):
    return 1 + 0.5 * cos(2 * np.pi / 365 * t)


def with_heyoka(sample, tolerance, width, seasonal=False, series=True):
    states = heyoka.make_vars(*"abcdef")
    factor = season(heyoka.time, heyoka.cos) if seasonal else 1.0
    rates = kenya_rates(states, 0, [heyoka.par[i] for i in range(len(KENYA))], factor)
    start, grid = np.tile(START[:, None], width), np.tile(DAYS[:, None], width)
    solver = heyoka.taylor_adaptive_batch(list(zip(states, rates, strict=True)), start, tol=tolerance, fast_math=True)

    def work():
        found = []
        for batch in sample.reshape(-1, width, len(KENYA)):
            solver.set_time(0.0)
            solver.state[:], solver.pars[:] = start, batch.T
            if series:
                found.append(solver.propagate_grid(grid)[-1][:, 1].T)
            else:
                solver.propagate_until(100.0)
                found.append(solver.state[1, :, None].copy())
        return found

    return work


def best_heyoka(sample, tolerance, **kind):
    """At the fastest of its batch widths."""
    works = [with_heyoka(sample, tolerance, width, **kind) for width in (8, 16, 32)]
    return works[in_turns(*works, seconds=1).argmin()]


def with_lsoda(sample, tolerance, rates, start, times, state, atol, jacobian=None):
    options = {"rtol": tolerance, "atol": atol * tolerance / 1e-6, "Dfun": jacobian, "mxstep": 10**5}
    return lambda: [odeint(rates, start, times, (row,), **options)[None, :, state] for row in sample]


def with_diffsol(sample, tolerance, atol):
    ode = pydiffsol.Ode(DIFFSL, matrix_type=pydiffsol.nalgebra_dense, ode_solver=pydiffsol.bdf)
    ode.rtol, ode.atol = tolerance, atol * tolerance / 1e-6
    return lambda: [ode.solve_dense(row, SECONDS).ys for row in sample]


class Measured(NamedTuple):
    work: Callable
    runs: int
    error: float


def measured(work, truth):
    found = np.concatenate(work())
    errors = np.abs(found[: len(truth)] - truth).max(axis=1) / np.abs(truth).max(axis=1)
    return Measured(work, len(found), errors.max())


def matched(peer, truth, our_error, rtol=1e-6):
    for tolerance in rtol * 10.0 ** np.arange(0, 4, 0.5):
        theirs = measured(peer(tolerance), truth)
        if theirs.error >= our_error:
            break
    return theirs


def versus(work, name, ours, theirs, target):
    cost, their_cost = 1e6 * in_turns(ours.work, theirs.work) / [ours.runs, theirs.runs]
    text = f"gsa {cost:.1f} µs (error {ours.error:.0e}); {name} {their_cost:.0f} µs ({theirs.error:.0e})"
    return Row(f"{work}: speed against {name}", text, their_cost / cost, target)


def exact(rates, start, times, sample, state, method="DOP853", rtol=1e-12):
    options = {"method": method, "t_eval": times, "rtol": rtol, "atol": rtol / 100}
    return np.array([solve_ivp(rates, times[[0, -1]], start, args=(row,), **options).y[state] for row in sample])


def kenya():
    sample = around(KENYA, 65536)
    truth = exact(lambda t, y, k: kenya_rates(y, t, k), START, DAYS, sample[:CHECKED], 1)
    ours = measured(engine({"model": "kenya", "time": {"end": 100}, "outputs": {"y": "I_h"}}, sample, KENYA), truth)
    work = "Kenya ensemble, `I_h` at 101 times"
    yield versus(work, "heyoka", ours, matched(lambda tol: best_heyoka(sample[:8192], tol), truth, ours.error), 5)
    plain = lambda y, t, k: kenya_rates(y.tolist(), t, k)  # noqa: E731
    compiled = numba.njit(kenya_rates)
    peers = [(plain, sample[:256].tolist()), (lambda y, t, k: compiled(y, t, k, 1.0), sample[:256])]
    costs = [
        matched(lambda tol, f=f, s=s: with_lsoda(s, tol, f, START, DAYS, 1, 1e-9), truth, ours.error) for f, s in peers
    ]
    yield versus(work, "`odeint`", ours, costs[0], 100)
    yield versus(work, "`odeint` with Numba rates", ours, costs[1], 100)


def kenya_alone():
    sample = around(KENYA, 1)
    truth = exact(lambda t, y, k: kenya_rates(y, t, k), START, DAYS, sample, 1)
    ours = measured(engine({"model": "kenya", "time": {"end": 100}, "outputs": {"y": "I_h"}}, sample, KENYA), truth)
    theirs = matched(lambda tol: with_heyoka(sample, tol, 1), truth, ours.error)
    yield versus("One run of Kenya", "heyoka", ours, theirs, None)


def seasonal():
    sample = around(KENYA, 65536)
    truth = exact(lambda t, y, k: kenya_rates(y, t, k, season(t)), START, DAYS, sample[:CHECKED], 1)
    model = {"extends": "kenya", "definitions": {"bites": "b*(1 + 0.5*cos(2*pi*t/365))"}}
    ours = measured(engine({"model": model, "time": {"end": 100}, "outputs": {"y": "I_h"}}, sample, KENYA), truth)
    theirs = matched(lambda tol: best_heyoka(sample[:8192], tol, seasonal=True), truth, ours.error)
    yield versus("The same with seasonal biting", "heyoka", ours, theirs, 1.5)


def stiff():
    @numba.njit
    def rates(y, t, k):
        slow, fast = k[2] * y[1] * y[2] - k[0] * y[0], k[1] * y[1] ** 2
        return slow, -slow - fast, fast

    @numba.njit
    def jacobian(y, t, k):
        slow, fast = np.array([-k[0], k[2] * y[2], k[2] * y[1]]), np.array([0, 2 * k[1] * y[1], 0])
        return np.stack((slow, -slow - fast, fast))

    sample, start = around(RATES, 32768), np.array([1.0, 0, 0])
    truth = exact(lambda t, y, k: rates(y, t, k), start, SECONDS, sample[:16], 0, "Radau")
    study = {"model": gsa.load_model(ROBERTSON), "time": {"end": 1e4}, "outputs": {"y": "a"}}
    ours = measured(engine(study, sample, RATES), truth)
    peers = {
        "pydiffsol's BDF": lambda tol: with_diffsol(sample[:512], tol, 1e-9),
        "LSODA": lambda tol: with_lsoda(sample[:512], tol, rates, start, SECONDS, 0, 1e-9, jacobian),
    }
    for name, peer in peers.items():
        yield versus("Robertson's stiff problem", name, ours, matched(peer, truth, ours.error), 3)


BENCHMARKS = [kenya, kenya_alone, seasonal, stiff]
