"""Each sample takes its own steps, whatever its neighbours do."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import at_baseline, evaluate, ode

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_blow_up_fails_and_leaves_its_neighbours_unchanged_to_the_bit(method):
    outputs = {"x": "x", "peak": "peak(x*sin(9*t))"}
    study = {
        "model": ode({"k": 1}, x=(1, "k*x^2")),
        "time": {"end": 1},
        "solver": {"method": method},
        "outputs": outputs,
    }
    calm = np.random.default_rng(0).uniform(-1, 0.9, 100)
    wild = np.where(np.arange(100) % 7 == 3, 2.0, calm)
    before, after = evaluate(study, k=calm), evaluate(study, k=wild)
    assert after.failed[wild == 2].all() and np.isnan(after.values[wild == 2]).all()
    assert after.values[wild != 2].tobytes() == before.values[wild != 2].tobytes()


@METHODS
def test_a_hundred_states_match_the_matrix_exponential(method):
    n, rng = 100, np.random.default_rng(0)
    matrix = rng.random((n, n)) * (rng.random((n, n)) < 0.04)
    matrix -= np.diag(matrix.sum(axis=0) + 0.1)
    rows = {
        f"x{i}": (1, "+".join(f"({float(m)!r})*x{j}" for j, m in enumerate(row) if m)) for i, row in enumerate(matrix)
    }
    found = at_baseline(ode(**rows), "final(x7)", 5, solver={"method": method})
    assert found == pytest.approx(expm(5 * matrix).sum(axis=1)[7], rel=1e-5)


@METHODS
def test_the_error_of_a_cycle_grows_far_slower_than_its_length(method):
    model = ode(x=(1, "v"), v=(0, "-x"))
    errors = [abs(at_baseline(model, "final(x^2 + v^2)", end, solver={"method": method}) - 1) for end in (50, 1000)]
    assert errors[1] < 6 * errors[0]
