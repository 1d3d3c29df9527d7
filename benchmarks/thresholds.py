"""elimination() against a SciPy loop that takes the same care, and the cost of a bifurcation diagram.

The model is Brauer's (2004) leaky vaccine, whose fold has a closed form. Neither side is told that form.
"""

import time

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve, minimize_scalar

from benchmarks.commands import imports, run, write
from benchmarks.measure import Row, around, engine

VALUES = {"gamma": 0.5, "mu": 0.01, "phi": 0.3, "theta": 0.02, "sigma": 0.1}
MODEL = {
    "parameters": {"beta": 2.5, **VALUES},
    "initial": {"S": 0.05, "V": 0.45, "I": 0.5},
    "equations": {
        "S": "mu - beta*S*I - (mu + phi)*S + gamma*I + theta*V",
        "V": "phi*S - sigma*beta*V*I - (mu + theta)*V",
        "I": "beta*S*I + sigma*beta*V*I - (mu + gamma)*I",
    },
    "r0": {"infected": ["I"]},
}
LOW, HIGH = 0.0, 20.0
LEVELS = np.geomspace(1e-7, 0.99, 40)  # of I, along the branch


def exact(gamma, mu, phi, theta, sigma):
    critical = (mu + gamma) * (mu + theta + phi) / (mu + theta + sigma * phi)
    k, c = mu + theta + sigma * phi, sigma * (mu + gamma)
    fold = (c - k + 2 * np.sqrt(np.maximum(k * (sigma * critical - c), 0))) / sigma
    return np.where(k + c < sigma * critical, fold, critical)


def with_scipy(gamma, mu, phi, theta, sigma, looks_further):
    """One root of R0, the least beta along its branch, and integrations to see that nothing is endemic past that."""

    def rates(y, beta):
        s, v, i = y
        to_s = mu - beta * s * i - (mu + phi) * s + gamma * i + theta * v
        return [to_s, phi * s - sigma * beta * v * i - (mu + theta) * v, beta * (s + sigma * v) - mu - gamma]

    free = np.linalg.solve([[mu + phi, -theta], [-phi, mu + theta]], [mu, 0])

    def excess(beta):
        return beta * (free[0] + sigma * free[1]) / (mu + gamma) - 1

    grid = np.linspace(LOW, HIGH, 28)
    (left,) = np.flatnonzero(np.diff(np.sign([excess(beta) for beta in grid])))
    least = brentq(excess, grid[left], grid[left + 1], xtol=1e-14)

    def on_branch(i, guess):
        return fsolve(lambda x: rates([x[0], x[1], i], x[2]), guess, xtol=1e-11, full_output=True)[0]

    branch = [[*free, least]]
    for i in LEVELS:
        if branch[-1][2] < HIGH:
            branch.append(on_branch(i, branch[-1]))
    best = np.argmin([point[2] for point in branch])
    if best > 1:
        bounds = LEVELS[best - 2], LEVELS[min(best, len(LEVELS) - 1)]
        least = minimize_scalar(lambda i: on_branch(i, branch[best])[2], bounds=bounds, options={"xatol": 1e-7}).fun

    for share in (0.999, 0.6, 0.001) if looks_further else ():
        beta = LOW + share * (least - LOW)
        course = solve_ivp(
            lambda _, y, b=beta: np.multiply(rates(y, b), [1, 1, y[2]]),
            (0, 1e5),
            [0.05, 0.05, 0.9],
            "LSODA",
            rtol=1e-6,
            atol=1e-10,
        )
        assert course.y[2, -1] < 1e-6
    return least


def cpu_time(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def elimination():
    sample = around(VALUES, 8192)
    truth = exact(*sample.T)
    work = engine({"model": MODEL, "outputs": {"y": f"elimination(beta, {LOW}, {HIGH})"}}, sample, VALUES)
    seconds, (found,) = min((cpu_time(work) for _ in range(3)), key=lambda pair: pair[0])
    ours, error = seconds / len(sample), np.abs(found[:, 0] / truth - 1).max()

    for looks_further, name in ((True, "a SciPy loop"), (False, "that loop with no search for other branches")):
        seconds, found = cpu_time(lambda further=looks_further: [with_scipy(*row, further) for row in sample[:200]])
        theirs, their_error = seconds / len(found), np.abs(found / truth[: len(found)] - 1).max()
        text = f"{ours * 1e6:.0f} µs a run, error {error:.0e}; SciPy {theirs * 1e6:,.0f} µs, error {their_error:.0e}"
        yield Row(f"`elimination`: speed against {name}", text, theirs / ours, 50 if looks_further else 1)


def diagram():
    study = 'model = "alhassan"\n'
    table = 'bifurcation = { parameter = "beta", range = [0, 0.012] }'
    without, with_it = (run(write("diagram.toml", text), repeats=3)[0] for text in (study, study + table))
    text = f"{with_it:.2f} s, against {without:.2f} s; imports {imports():.2f} s"
    yield Row("A bifurcation diagram: added time against the imports", text, (with_it - without) / imports(), 1, True)


BENCHMARKS = [elimination, diagram]
