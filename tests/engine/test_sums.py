import numpy as np
import pytest
from support import evaluate, reference

import gsa
from gsa.engine.integrator import integrator
from gsa.model.graph import walk

GROUPS = 9
RNG = np.random.default_rng(0)
HOME, SCHOOL = RNG.random((2, GROUPS, GROUPS)) * (RNG.random((2, GROUPS, GROUPS)) < 0.8)
SIZES = RNG.uniform(1, 3, GROUPS)

FORCES = {
    "b*sum(H[i, j]*x[j]/N[j] for j in g)": lambda t, x, b: b * HOME @ (x / SIZES),
    "sum(b*(H[i, j] + (1 + cos(t))*W[i, j])*x[j] for j in g)/N[i]": (
        lambda t, x, b: b * (HOME + (1 + np.cos(t)) * SCHOOL) @ x / SIZES
    ),
    "sum(H[i, j]*inner[j] for j in g)/(1 + x[i])": lambda t, x, b: HOME @ (b * SCHOOL @ x**2) / (1 + x),
    "b + sum(H[j, i]*x[j] - H[i, j]*x[i] for j in g if j != i)": lambda t, x, b: b + x @ HOME - x * HOME.sum(axis=1),
}


@pytest.mark.parametrize("method", ["auto", "explicit", "stiff"])
@pytest.mark.parametrize("force", FORCES)
def test_sums_become_a_matrix_and_follow_scipy(force, method):
    square = {"over": ["g", "g"]}
    model = {
        "dimensions": {"g": GROUPS},
        "parameters": {"b": 0.3, "H": square | {"value": HOME}, "W": square | {"value": SCHOOL}},
        "definitions": {"inner[i in g]": "b*sum(W[i, j]*x[j]^2 for j in g)", "force[i in g]": force},
        "initial": {"x[i in g]": "i/20"},
        "equations": {"x[i in g]": "force[i]*(1 - x[i]) - 0.5*x[i]"},
    }
    model["parameters"]["N"] = {"over": "g", "value": SIZES}
    study = {"model": model, "time": {"end": 4}, "outputs": {"y": "x[2]"}, "solver": {"method": method, "rtol": 1e-8}}
    loaded = gsa.load_study(study)
    rates = integrator(loaded.evaluator(loaded.scenarios[0]).system).augmented.rates
    assert sum(node.op == "dot" for node in walk(rates)) >= GROUPS

    b = np.linspace(0.1, 0.6, 40)
    found = evaluate(study, b=b).values
    for row in (0, 39):

        def f(t, x, row=row):
            return FORCES[force](t, x, b[row]) * (1 - x) - 0.5 * x

        truth = reference(f, 4, np.arange(1, GROUPS + 1) / 20).sol(np.linspace(0, 4, 101))[1]
        np.testing.assert_allclose(found[row], truth, rtol=2e-7)
    assert np.array_equal(found[7:8], evaluate(study, b=b[7:8]).values)
