"""Smooth models of other shapes than Kenya's, against heyoka. Errors and tolerances are as in solvers.py."""

import operator

import heyoka
import numpy as np

import gsa
from benchmarks.measure import Row, around, best_of, engine, in_turns
from benchmarks.solvers import CHECKED, exact, matched, measured, versus
from gsa.model.graph import fold
from gsa.model.numeric import evaluate_rows

YEAR = np.linspace(0, 365, 101)
RATES = {"b": 0.4, "g": 0.1, "w": 0.01}
OPERATORS = {
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
}


def sirs(incidence, **more):
    equations = {"S": f"w*R - {incidence}", "I": f"{incidence} - g*I", "R": "g*I - w*R"}
    return {"parameters": RATES | more, "initial": {"S": 0.99, "I": 0.01, "R": 0}, "equations": equations}


def sirs_rates(t, y, k):
    new = k[0] * y[0] * y[1] ** (k[3] if len(k) > 3 else 1)
    return k[2] * y[2] - new, new - k[1] * y[1], k[1] * y[1] - k[2] * y[2]


SEIRS = {
    "parameters": RATES | {"s": 0.2},
    "definitions": {"new": "b*S*I/(S + E + I + R)"},
    "initial": {"S": 9990, "E": 0, "I": 10, "R": 0},
    "equations": {"S": "w*R - new", "E": "new - s*E", "I": "s*E - g*I", "R": "g*I - w*R"},
}


def seirs_rates(contacts):
    def rates(t, y, k):
        S, E, I, R = y.reshape(4, -1)
        new = k[0] * S * (contacts @ (I / (S + E + I + R)))
        return np.concatenate([k[2] * R - new, new - k[3] * E, k[3] * E - k[1] * I, k[1] * I - k[2] * R])

    return rates


def contacts_of(groups):
    return np.random.default_rng(0).uniform(0.2, 1.8, (groups, groups)) / groups


def mixed(groups):
    return {
        "dimensions": {"age": groups},
        "parameters": SEIRS["parameters"] | {"C": {"over": ["age", "age"], "value": contacts_of(groups)}},
        "definitions": {
            "share[i in age]": "I[i]/(S[i] + E[i] + I[i] + R[i])",
            "new[i in age]": "b*S[i]*sum(C[i, j]*share[j] for j in age)",
        },
        "initial": {"S": 999, "E": 0, "I": 1, "R": 0},
        "equations": {
            "S[i in age]": "w*R[i] - new[i]",
            "E[i in age]": "new[i] - s*E[i]",
            "I[i in age]": "s*E[i] - g*I[i]",
            "R[i in age]": "g*I[i] - w*R[i]",
        },
        "r0": {"infected": ["E", "I"]},
    }


def for_heyoka(model, names):
    """The same equations, with every other parameter as a number."""
    system = model.system
    variables = heyoka.make_vars(*(f"x{i}" for i in range(len(system.states))))
    known = {name: heyoka.expression(value) for name, value in model.parameters.items()}
    known |= dict(zip(system.states, variables, strict=True)) | {name: heyoka.par[i] for i, name in enumerate(names)}

    def rule(node, args):
        """A sum stays a list, since heyoka adds many terms at once faster."""
        if node.op == "add":
            return [term for arg in args for term in (arg if isinstance(arg, list) else [arg])]
        if not args:
            return known[node.name] if node.name else heyoka.expression(node.value)
        return OPERATORS[node.op](*map(whole, args))

    def whole(part):
        return heyoka.sum(part) if isinstance(part, list) else part

    converted = fold(system.rates, rule)
    return [(variable, whole(converted[rate])) for variable, rate in zip(variables, system.rates, strict=True)]


def with_heyoka(equations, start, sample, state, tolerance):
    """At the fastest of its batch widths. A large system is in compact mode, or it would compile for many minutes."""

    def at_width(width):
        options = {"tol": tolerance, "fast_math": True, "compact_mode": len(start) > 64}
        solver = heyoka.taylor_adaptive_batch(equations, np.tile(start[:, None], width), **options)
        grid = np.tile(YEAR[:, None], width)

        def work():
            found = []
            for batch in sample.reshape(-1, width, sample.shape[1]):
                solver.set_time(0.0)
                solver.state[:], solver.pars[:] = start[:, None], batch.T
                found.append(solver.propagate_grid(grid)[-1][:, state].T.copy())
            return found

        return work

    widths = (8, 16, 32) if len(start) < 64 else (8, 16)
    works = [at_width(width) for width in widths]
    return works[in_turns(*works, seconds=1).argmin()]


def compared(work, model, output, rates, target, runs, rtol=1e-6):
    study = {"model": model, "time": {"end": 365}, "outputs": {"y": output}, "solver": {"rtol": rtol}}
    read = gsa.load_study(study).model
    baseline = {name: value for name, value in read.parameters.items() if "[" not in name}
    sample = around(baseline, runs)
    if "p" in baseline:
        sample[:, -1] = np.linspace(0.8, 1, runs)

    start = evaluate_rows(read.system.initial, {}, 1)[:, 0]
    state = read.system.states.index(output)
    truth = exact(rates, start, YEAR, sample[: CHECKED // 4], state, rtol=2.3e-14)
    ours = measured(engine(study, sample, baseline), truth)
    equations = for_heyoka(read, baseline)
    theirs = matched(
        lambda tol: with_heyoka(equations, start, sample[: runs // 4], state, tol), truth, ours.error, rtol
    )
    return versus(work, "heyoka", ours, theirs, target)


def power():
    yield compared("SIRS with incidence `b*S*I^p`", sirs("b*S*I^p", p=0.9), "I", sirs_rates, 2, 32768)


def tight():
    yield compared("SIRS at `rtol = 1e-10`", sirs("b*S*I"), "I", sirs_rates, 1.5, 32768, 1e-10)
    yield compared("SEIRS at `rtol = 1e-10`", SEIRS, "I", seirs_rates(np.eye(1)), 1.5, 32768, 1e-10)


def groups():
    for count, runs in ((16, 4096), (50, 1024)):
        work = f"SEIRS with {count} fully mixed groups"
        yield compared(work, mixed(count), "I[1]", seirs_rates(contacts_of(count)), 2, runs)


def equilibrium():
    sample = around(SEIRS["parameters"], 16384)
    b, g, w, s = sample.T
    costs = []
    for output in ("I", "equilibrium(I)"):
        study = {"model": SEIRS, "time": {"end": 365}, "outputs": {"y": output}}
        seconds, parts = best_of(engine(study, sample, SEIRS["parameters"]), 5)
        costs.append(1e6 * seconds / len(sample))
    np.testing.assert_allclose(parts[0][:, 0], 1e4 * (1 - g / b) / (1 + g / s + g / w), rtol=1e-9)
    text = f"{costs[1]:.1f} µs; {costs[0]:.1f} µs"
    yield Row("`equilibrium` of SEIRS: time against its one-year course", text, costs[1] / costs[0], 3, True)


def many_r0():
    sample = around(SEIRS["parameters"], 4096)
    work = engine({"model": mixed(32), "outputs": {"R0": "R0"}}, sample, SEIRS["parameters"])
    matrices = (sample[:512, 0] / sample[:512, 1])[:, None, None] * contacts_of(32)
    np.testing.assert_allclose(work()[0][:512, 0], np.abs(np.linalg.eigvals(matrices)).max(axis=1), rtol=1e-11)
    ours, theirs = 1e6 * in_turns(work, lambda: np.linalg.eigvals(matrices)) / [len(sample), len(matrices)]
    text = f"gsa {ours:.0f} µs; `eigvals` {theirs:.0f} µs"
    yield Row("R0 of 32 groups: speed against `numpy.linalg.eigvals` on ready matrices", text, theirs / ours, 8)


BENCHMARKS = [power, tight, groups, equilibrium, many_r0]
