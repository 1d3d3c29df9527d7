import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support import ode

import gsa
from gsa.engine.proportions import stable_proportions
from gsa.engine.settings import Solver


@given(st.integers(2, 6), st.integers(0, 1000), st.sampled_from([1e-15, 1, 1e15]))
def test_a_linear_population_has_the_proportions_of_its_matrix_exponential(n, seed, unit):
    """Some classes start empty, and some of those are never reached."""
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(0.2, 1, (n, n)) * (rng.random((n, n)) < 0.4) - np.diag(rng.permutation(n) + rng.random())
    start = rng.random(n) * (np.arange(n) < rng.integers(1, n + 1))
    rates = {f"x{i}": (0, "+".join(f"({float(m)!r})*x{j}" for j, m in enumerate(row))) for i, row in enumerate(matrix)}
    system = gsa.load_model(ode(**rates))._equations.system
    step, end = np.where(np.linalg.matrix_power(np.eye(n) + np.abs(matrix), n), expm(10 * matrix), 0), start
    for _ in range(2000):
        end = step @ end / (step @ end).sum()
    found = stable_proportions(system, system.states, {}, unit * start[:, None], Solver())[:, 0]
    np.testing.assert_allclose(found / unit, end * start.sum(), rtol=1e-9, atol=1e-12)
