import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import at_baseline, evaluate, ode, reference

import gsa
from gsa.engine.linear_system import LinearSystem
from gsa.model.numeric import evaluate_rows


def chain(length):
    """Each link passes on quickly, at a rate that the total slows."""
    return {
        "dimensions": {"link": length},
        "parameters": {"k": 1e5},
        "definitions": {"N": "sum(x)", "flow[i in link]": "if(mod(i, 2), k, 1)*x[i]/N"},
        "initial": {"x": 1},
        "equations": {"x[i in link]": "if(i > 1, flow[i - 1], 0) - flow[i]"},
    }


def linear_system(model):
    system = gsa.load_study({"model": model, "time": {"end": 1}}).model.system
    return LinearSystem(system.rates, system.symbols)


def test_a_total_in_every_equation_leaves_the_factors_sparse():
    to_factorise, entries = linear_system(chain(300)).multiplications
    assert entries <= 5 * 300 and to_factorise <= 5 * 300


def test_a_stiff_chain_follows_radau():
    def rates(t, x):
        flow = np.tile([1e5, 1], 15) * x / x.sum()
        return np.append(0, flow[:-1]) - flow

    truth = reference(rates, 100, np.ones(30), "Radau", rtol=1e-9, atol=1e-14).sol(np.linspace(0, 100, 101))[19]
    assert at_baseline(chain(30), "x[20]", 100) == pytest.approx(truth, rel=3e-6)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_matrix_with_its_further_unknowns_holds_the_jacobian(seed):
    rng = np.random.default_rng(seed)
    n = 14

    def some(count):
        return " + ".join(f"{rng.uniform(0.5, 2):.2f}*x{j}" for j in rng.choice(n, count, replace=False))

    definitions = {"A": some(n), "B": f"A*({some(8)})", "C": f"if(x0 > 1, log(x0 - 1), sqrt({some(7)}))"}
    states = {f"x{i}": (1, f"-x{i}*({some(2)})/{rng.choice(list('ABC'))} + max(C, x{i})") for i in range(n)}
    system = linear_system(ode(definitions=definitions, **states))
    slopes, matrix = system.slopes_and_matrix
    assert len(matrix.order) > n

    y = rng.uniform(0.5, 1.5, n)
    values = evaluate_rows(slopes, dict(zip(states, y, strict=True)), 1)[:, 0]
    full = np.zeros((len(matrix.order),) * 2)
    for i, (first, end) in enumerate(zip(matrix.first, matrix.end, strict=True)):
        full[i, matrix.column[first:end]] = -matrix.scale[first:end] * values[matrix.source[first:end]]
    jacobian = full[:n, :n] + full[:n, n:] @ np.linalg.solve(np.eye(len(full) - n) - full[n:, n:], full[n:, :n])

    up, down = (
        evaluate_rows(system.rates, dict(zip(states, y[:, None] + step * np.eye(n), strict=True)), n)
        for step in (1e-6, -1e-6)
    )
    np.testing.assert_allclose(jacobian, (up - down) / 2e-6, rtol=1e-5, atol=1e-6)


def test_no_stiff_run_depends_on_its_neighbours():
    study = {"model": chain(30), "time": {"end": 100}, "outputs": {"y": "x[20]", "top": "peak(x[30])"}}
    k = np.logspace(0, 7, 50)
    assert np.array_equal(evaluate(study, k=k).values[::7], evaluate(study, k=k[::7]).values)
