"""Periodic R0, against a loop in SciPy that is no more accurate."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from benchmarks.measure import Row, around, best_of, engine

PARAMETERS = {"b": 0.2, "c": 0.03, "r": 0.05, "mu": 0.1, "a": 0.6}
TO_VECTORS = "c*(1 + a*cos(2*pi*t/365))*x"
MODEL = {
    "parameters": PARAMETERS,
    "initial": {"x": 1, "y": 0},
    "equations": {"x": "b*y - r*x", "y": f"{TO_VECTORS} - mu*y"},
    "r0": {"infected": ["x", "y"], "new_infections": {"x": "b*y", "y": TO_VECTORS}, "period": 365},
}


def by_scipy(b, c, r, mu, a, rtol):
    """Brent's method on the logarithm of the multiplier, from a close bracket about the R0 of the mean rates."""

    def log_multiplier(r0):
        def rates(t, m):
            back = c * (1 + a * np.cos(2 * np.pi * t / 365)) / r0
            return [
                b / r0 * m[2] - r * m[0],
                b / r0 * m[3] - r * m[1],
                back * m[0] - mu * m[2],
                back * m[1] - mu * m[3],
            ]

        end = solve_ivp(rates, (0, 365), [1, 0, 0, 1], "DOP853", rtol=rtol, atol=1e-3 * rtol).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(end.reshape(2, 2))).max())

    mean = np.sqrt(b * c / (r * mu))
    return brentq(log_multiplier, 0.85 * mean, 1.01 * mean, rtol=rtol)


def periodic_r0():
    sample = around(PARAMETERS, 4096)
    ours, (found,) = best_of(engine({"model": MODEL, "outputs": {"R0": "R0"}}, sample, PARAMETERS))
    few = sample[:16]
    exact = np.array([by_scipy(*row, 1e-13) for row in few])
    theirs, values = best_of(lambda: [by_scipy(*row, 1e-8) for row in few])
    our_error, their_error = (np.abs(each / exact - 1).max() for each in (found[: len(few), 0], np.array(values)))
    assert our_error <= their_error, (our_error, their_error)

    ours, theirs = 1e6 * ours / len(sample), 1e6 * theirs / len(few)
    text = f"gsa {ours:.0f} µs, error {our_error:.0e}; SciPy {theirs:,.0f} µs, error {their_error:.0e}"
    yield Row("Periodic R0 of hosts and vectors: speed against `solve_ivp` in `brentq`", text, theirs / ours, 50)


BENCHMARKS = [periodic_r0]
