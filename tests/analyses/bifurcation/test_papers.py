"""What docs/papers.md says of backward bifurcations, against SciPy."""

import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar
from support import KENYA_START, ROOT, at_baseline, kenya_rates

import gsa


def test_malaria_in_kenya_lasts_up_to_the_fold_and_no_further():
    study = tomllib.loads((ROOT / "studies/kenya_elimination.toml").read_text("utf-8"))
    result = gsa.run(study | {"model": "kenya", "prcc": {"samples": 200}})
    critical, fold = result.uncertainty.baseline
    assert (critical, fold) == pytest.approx((0.0880, 0.1163), abs=5e-5)

    def after(start, delta_v):
        values = gsa.load_model("kenya").parameters | {"delta_v": delta_v}
        return solve_ivp(lambda _, y: kenya_rates(y, values), (0, 2e6), start, "LSODA", rtol=1e-8).y[:, -1]

    endemic = KENYA_START
    for delta_v in (0.05, 0.09, 0.105, 0.112, 0.115, 0.999 * fold):
        endemic = after(endemic, delta_v)
    assert after(endemic, 1.001 * fold)[1] < 1e-3 and endemic[1] > 900


def test_the_nets_that_alhassan_s_model_needs():
    p = gsa.load_model("alhassan").parameters
    leaving = p["gamma_h"] + p["mu_h"] + p["delta_h"]

    def bites_for(infectious):
        """The biting rate at which so many people are infectious in a steady state."""
        people = (p["Lambda_h"] - p["delta_h"] * infectious) / p["mu_h"]
        exposed = leaving * infectious / p["epsilon_h"]

        def surplus(bites):
            force = bites * infectious / people
            vectors = p["Lambda_v"] * force / (force + p["mu_vb"]) / p["mu_vb"] / (1 + p["mu_vb"] / p["epsilon_v"])
            return bites * vectors * (people - exposed - infectious) / people - (p["epsilon_h"] + p["mu_h"]) * exposed

        return brentq(surplus, 1e-6, 1, xtol=1e-15)

    least = minimize_scalar(bites_for, bounds=(1, 37), options={"xatol": 1e-8}).fun
    nets = at_baseline("alhassan", "elimination(u_1, 0, 1)")
    assert 1 - nets == pytest.approx(least / p["beta"], rel=1e-8) and np.round(nets, 4) == 0.9902
