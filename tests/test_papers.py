"""The published models, against values computed independently from their equations and those that the papers print."""

import tomllib

import numpy as np
import pytest
from support import INSECTICIDES, ROOT, at_baseline, index

import gsa

# Elasticity, PRCC, S1, ST, and the thesis's Table 4.2.
KENYA = {
    "delta_v": (-0.684257, -0.913, 0.321, 0.460, -0.674513),
    "alpha_s": (-0.806292, -0.817, 0.126, 0.194, -0.808491),
    **dict.fromkeys(("beta_h", "N_v", "alpha_i", "alpha_v", "q"), (0.5, 0.656, 0.040, 0.061, 0.5)),
    "omega": (0.560916, 0.654, 0.031, 0.041, 0.550067),
    "gamma_h": (-0.497556, -0.654, 0.044, 0.067, -0.498252),
    "mu_h": (0.305838, 0.486, 0.019, 0.034, 0.308166),
    "alpha_h": (-0.306292, -0.473, 0.018, 0.034, -0.308491),
    "p": (0.224056, 0.431, 0.020, 0.049, 0.218713),
    "p_1": (0.173737, 0.334, 0.010, 0.023, 0.127254),
    "b": (0.193708, 0.313, 0.005, 0.010, 0.191509),
    "N_h": (-0.193708, -0.296, 0.005, 0.009, -0.191509),
    "mu_v": (-0.070368, -0.149, 0.002, 0.005, -0.0670624),
    "delta_h": (-0.001990, -0.002, 0, 0, -0.00142358),
    "q_1": (0, 0, 0, 0, 0),
}


def kenya(column):
    return {name: row[column] for name, row in KENYA.items()}


def study(name):
    return gsa.run(ROOT / "studies" / f"{name}.toml")


def baselines(result, output):
    return result.uncertainty[result.uncertainty.output == output].groupby("scenario", sort=False).baseline.last()


@pytest.mark.parametrize(
    ("delta_v", "r0", "expected"),
    [
        (0.4862, 0.48212310, [11.958361, 378.30334, 2.48119, 11473.216]),
        (0.2562, 0.69820260, [63.306966, 414.00477, 3.79003, 19474.560]),
        (0, 1.27210175, [2494.5792, 2494.5792, 100, 158501.57]),
    ],
)
def test_kenya_scenarios(delta_v, r0, expected):
    assert gsa.load_model("kenya").r0(delta_v=delta_v) == pytest.approx(r0, abs=5e-9)
    found = [
        at_baseline("kenya", f"{op}(I_h)", 100, set={"delta_v": delta_v})
        for op in ("final", "peak", "peak_time", "integral")
    ]
    assert found == pytest.approx(expected, rel=1e-5)


def test_kenya_figure_4_5():
    result = study("kenya_prcc")
    prcc, width = index(result, "prcc", "R0"), index(result, "prcc", "R0", "high") - index(result, "prcc", "R0", "low")
    for name, expected in kenya(1).items():
        assert abs(prcc[name] - expected) < width[name]  # four standard errors
        assert abs(expected) < 0.01 or np.sign(prcc[name]) == np.sign(expected)
    assert prcc.abs().nlargest(2).index.tolist() == ["delta_v", "alpha_s"]


def test_kenya_reference_indices_and_uncertainty():
    ranges = {"delta_v": [0, 0.7311], "*": "±50%"}
    result = gsa.run(
        {"model": "kenya", "ranges": ranges, "local": {}, "prcc": {"samples": 200_000}, "sobol": {"samples": 2**16}}
    )
    for column, (name, tolerance) in enumerate([("elasticity", 6e-7), ("prcc", 0.008), ("S1", 0.008), ("ST", 0.008)]):
        assert index(result, name).to_dict() == pytest.approx(kenya(column), abs=tolerance)
    r0, above = (row for _, row in result.uncertainty.iterrows())
    assert [*r0[["mean", "sd", "median", "q025", "q975"]], above["mean"]] == pytest.approx(
        [0.68, 0.51, 0.538, 0.16, 2.04, 0.18], rel=0.015
    )
    assert result.comparison.set_index("parameter").note.delta_v.startswith("rank 2 locally, 1 globally: range width")


def test_kenya_order_depends_on_the_ranges():
    prcc = index(gsa.run({"model": "kenya", "ranges": {"*": "±50%"}, "prcc": {"samples": 50_000}}), "prcc")
    assert (prcc.alpha_s, prcc.delta_v) == pytest.approx((-0.849, -0.820), abs=0.006)


def test_kenya_table_4_2_and_figure_4_6():
    assert index(study("kenya_local"), "elasticity").to_dict() == pytest.approx(kenya(4), abs=1e-6)
    area = baselines(study("kenya_insecticides"), "area")
    found = [area["permethrin - deltamethrin"], area["resistant - deltamethrin"], area.resistant - area.permethrin]
    assert found == pytest.approx([80.01, 1470.28, 1390.27], abs=0.005)


@pytest.mark.filterwarnings("ignore:R0 is 0")
def test_kenya_climate():
    model = gsa.load_model("kenya_climate")
    assert [model.r0(**changes) for changes in INSECTICIDES.values()] == pytest.approx(
        [0.17754576, 0.32067384, 0.98016233], abs=5e-9
    )
    assert [model.r0(T=T, R=R) for T, R in [(12, 100), (-5, 9), (40, 100), (45, 100), (25, 251), (25, 0)]] == [0] * 6


def test_edossa():
    bundled = tomllib.loads((ROOT / "studies/edossa_controls.toml").read_text(encoding="utf-8"))
    result = gsa.run(bundled | {"model": "edossa", "outputs": {"R0": "R0"}})
    expected = [11.27453, 5.89907, 5.17311, 3.22130, 1.52608, 2.70668, 1.68545, 0.79847, 2.81863, 1.46482, 1.36161]
    assert baselines(result, "R0").tolist() == pytest.approx(
        [*expected, 1.47477, 0.76642, 0.71242, 1.31756, 0.68938], abs=6e-6
    )
    assert baselines(result, "R0").index[[0, 1, 7]].tolist() == ["none", "sigma", "sigma+psi"]
    table = {
        "beta_h": 0.5,
        "beta_v": 0.5,
        "sigma": -0.363120,
        "epsilon": -0.031825,
        "alpha": -0.095474,
        "psi": -0.479042,
    }
    table |= {"gamma": -0.063546, "mu_h": -0.000710, "delta_h": -0.072624, "mu_v": -0.003536, "delta_v": -0.004950}
    found = index(result, "elasticity", "R0", scenario="sigma+epsilon+alpha+psi")
    assert found[list(table)].to_dict() == pytest.approx(table, abs=6e-7)
    assert result.ranking.set_index("scenario").share_lowest["sigma+epsilon+alpha+psi"] == 1
    last = gsa.load_model("edossa").simulate(end=100).iloc[-1].tolist()
    assert last == pytest.approx([100, 610.14706, 58.728270, 201.49932, 35.766622, 7.0126829], rel=1e-7)


def test_alhassan():
    result = study("alhassan_controls")
    assert baselines(result, "R0")[["none", "u_1+u_2+u_3"]].tolist() == pytest.approx([41.037066, 0.04463508], rel=2e-7)
    assert baselines(result, "day_100")[["none", "u_1+u_2+u_3"]].tolist() == pytest.approx(
        [703.79074, 0.05455566], rel=1e-5
    )
    assert gsa.load_model("alhassan").r0(Lambda_v=1000 / (70 * 365)) == pytest.approx(0.372, abs=5e-4)


def test_adamu():
    result = study("adamu_vectors")
    assert baselines(result, "R0")["ranges"] == pytest.approx(4.4594524e-4, rel=2e-8)
    ours = {
        "epsilon": 1,
        "k_1": -0.278224,
        "k_2": -0.445545,
        "k_3": -0.445545,
        "n": -0.494730,
        "gamma_v": 0.309138,
        "mu_q": -0.129924,
    }
    assert index(result, "elasticity", "R0", scenario="ranges")[list(ours)].to_dict() == pytest.approx(ours, abs=6e-7)
    printed = {"n": -0.4909740, "tau_h": -0.0050188, "mu_h": 0.4961813, "delta_h": -0.00018842}
    assert index(result, "elasticity", "R0", scenario="Table 2")[list(printed)].to_dict() == pytest.approx(
        printed, abs=2e-7
    )
