"""Whole fits, against closed forms, SciPy and quadrature."""

import numpy as np
import pandas as pd
import pytest
from fitting import PRIORS, SCHOOL, TIMES, fit_of, line, study_of
from scipy import stats
from scipy.integrate import odeint
from scipy.optimize import least_squares
from support import ROOT, ode

import gsa

FLU = ROOT.parent / "shared/data/boarding_school_flu.csv"
needs_flu = pytest.mark.skipif(not FLU.exists(), reason="the data are not here")
SLOPE = {"y": {"model": "a*t", "sd": 1}}


def infected(beta, gamma, times):
    def rates(y, _):
        return -beta * y[0] * y[1] / 763, beta * y[0] * y[1] / 763 - gamma * y[1]

    return odeint(rates, [762, 1], [0, *times], rtol=1e-11, atol=1e-11)[1:, 1]


@needs_flu
def test_least_squares_on_the_boarding_school():
    result = fit_of({"in_bed": "I"}, PRIORS, FLU.read_text(), SCHOOL, {"time": "day"})
    assert result.fit.best.tolist() == pytest.approx([1.669227, 0.443450, (4121.94 / 14) ** 0.5], rel=1e-5)
    assert result.fit.parameter.tolist() == ["beta", "gamma", "sd_in_bed"]


@needs_flu
def test_the_posterior_of_the_boarding_school():
    observe = {"in_bed": {"model": "I", "noise": "negative_binomial", "dispersion": "k"}}
    priors = PRIORS | {"k": {"dist": "loguniform", "min": 1, "max": 1000}}
    result = fit_of(observe, priors, FLU.read_text(), SCHOOL, {"time": "day"}, uncertainty={"samples": 2000})
    found = pd.concat([result.fit, result.uncertainty.query("output == 'R0'")])
    mean, sd = np.array([[1.733, 0.542, 10.8, 3.220], [0.051, 0.045, 6.9, 0.268]])
    assert (np.abs(found["mean"] - mean) < 0.1 * sd).all()  # 4 standard errors, and the rounding
    assert found.sd.tolist() == pytest.approx(sd, rel=0.15)
    assert not result.warnings


def test_least_squares_with_gaps_repeats_and_rows_out_of_order():
    times = np.array([9, 2, 4, 4, 6, 8, 3, 11, 13, 5.5])
    y = np.array([infected(1.7, 0.45, [t])[0] for t in times]) + np.random.default_rng(0).normal(0, 8, 10)
    truth = least_squares(lambda p: [infected(*p, [t])[0] - v for t, v in zip(times, y, strict=True)], [1.7, 0.45])
    result = fit_of({"y": "I"}, PRIORS, {"time": [*times, 7], "y": [*y, np.nan]}, SCHOOL)
    assert result.fit.best[:2].tolist() == pytest.approx(truth.x, rel=1e-5)
    assert result.fitted.time.tolist() == sorted(times)
    assert result.uncertainty.time.max() == 13
    assert result.uncertainty.baseline[0] == pytest.approx(truth.x[0] / truth.x[1], rel=1e-5)


def test_a_normal_prior_gives_the_conjugate_posterior_and_its_band():
    data = line()
    precision = TIMES @ TIMES + 0.05**-2
    mean = (TIMES @ data["y"] + 1.95 * 0.05**-2) / precision
    result = fit_of(SLOPE, {"a": {"dist": "normal", "mean": 1.95, "sd": 0.05}}, data)
    assert result.fit.best.item() == pytest.approx(mean, rel=1e-7)
    assert stats.kstest(result.posterior.a, stats.norm(mean, precision**-0.5).cdf).statistic < 0.04
    reach = 1.96 * np.sqrt(1 + TIMES**2 / precision)
    assert result.fitted.q975.tolist() == pytest.approx(mean * TIMES + reach, abs=0.2)
    a = result.posterior.a.to_numpy()[:, None]
    assert result.posterior.log_likelihood.tolist() == pytest.approx(
        stats.norm.logpdf(data["y"], a * TIMES).sum(axis=1)
    )


def test_the_best_fit_of_a_lognormal_is_taken_in_its_logarithm():
    observe = {"y": {"model": "a", "noise": "lognormal", "sdlog": 1}}
    result = fit_of(observe, {"a": {"dist": "lognormal", "median": 1, "sdlog": 1}}, {"t": [1], "y": [np.e**2]})
    assert result.fit.best.item() == pytest.approx(np.e, rel=1e-6)


def test_incidence_by_date_and_a_survey_give_gamma_and_beta_posteriors():
    text = "date;cases;n;pos\n08.01.2024;12;40;9\n15.01.2024;;;\n22.01.2024;17;;\n29.01.2024;;25;4\n"
    observe = {
        "cases": {"model": "cumulative(rate, 7)", "noise": "poisson"},
        "pos": {"model": "p", "noise": "binomial", "trials": "n"},
    }
    model = {"origin": "2024-01-01", "time_unit": "day", "parameters": {"rate": 1}}
    result = fit_of(observe, {"rate": [0, 10], "p": [0, 1]}, text, model, outputs={"y": "rate*p"})
    assert stats.kstest(result.posterior.rate, stats.gamma(30, scale=1 / 14).cdf).statistic < 0.04
    assert stats.kstest(result.posterior.p, stats.beta(14, 53).cdf).statistic < 0.04
    assert result.fitted.best.tolist() == pytest.approx([14.5, 14.5, 8, 5], rel=1e-5)


def test_the_time_and_size_of_a_dose():
    model = ode({"k": 0.3, "when": 3, "dose": 5}, x=(1, "-k*x"))
    model["events"] = {"dose": {"at": "when", "set": {"x": "x + dose"}}}
    times = np.arange(0.5, 10, 0.5)
    y = np.exp(-0.3 * times) + 4 * np.exp(-0.3 * (times - 4.2)) * (times > 4.2)
    result = fit_of({"y": {"model": "x", "sd": 0.05}}, {"when": [0, 8], "dose": [0, 10]}, {"t": times, "y": y}, model)
    draws = result.posterior
    assert draws.when.between(4, 4.5).all()
    assert (draws.dose * np.exp(0.3 * draws.when)).mean() == pytest.approx(4 * np.exp(0.3 * 4.2), rel=0.002)


def test_scenarios_take_the_draws_and_fix_what_they_set():
    scenarios = {"same": {}, "half": {"a": "a/2"}, "set": {"a": 7}, "own": {"a": "±10%"}}
    outputs = {"y": "a", "z": "b"}
    result = fit_of(SLOPE, {"a": "±200%", "b": [3, 4]}, line(), scenarios=scenarios, outputs=outputs, set={"b": 3.2})
    best = result.fit.best.item()
    runs = dict(iter(result.samples.groupby("scenario")))
    assert runs["same"].y.isin(result.posterior.a).all()
    assert runs["half"].y.tolist() == (runs["same"].y / 2).tolist()
    assert (runs["set"].y == 7).all()
    assert [runs["own"].y.min(), runs["own"].y.max()] == pytest.approx([0.9 * best, 1.1 * best], rel=1e-3)
    assert stats.kstest(runs["same"].z, stats.uniform(3, 1).cdf).statistic < 0.002
    assert result.uncertainty.baseline[:2].tolist() == [best, 3.2]


def test_the_factor_of_an_array_does_not_scale_what_a_scenario_sets():
    model = {"dimensions": {"g": 2}, "parameters": {"w": {"over": "g", "value": [1, 3]}}}
    study = {"scenarios": {"same": {}, "set": {"w[2]": 5}}, "outputs": {"one": "w[1]", "two": "w[2]"}}
    data = line(8.0)
    result = fit_of({"y": {"model": "sum(w)*t", "sd": 1}}, {"w": "±150%"}, data, model, **study)
    factor = TIMES @ data["y"] / (TIMES @ TIMES) / 4
    assert result.uncertainty.baseline.tolist() == pytest.approx([factor, 3 * factor, factor, 5], rel=1e-6)


def test_a_map_starts_from_the_best_fit():
    grid = {"grid": {"b": {"min": 1, "max": 2, "points": 2}}, "samples": 20}
    model = {"parameters": {"a": 1, "b": 1}}
    result = fit_of(SLOPE, {"a": [0, 5]}, line(), model, outputs={"y": "a*b"}, map=grid)
    assert result.map.baseline.tolist() == pytest.approx(result.fit.best.item() * np.array([1, 2]))


def test_the_report_is_drawn_from_what_is_stored(cli, faults):
    data = line() | {"<b>$x_</b>": np.arange(20)}
    observe = {"y": "a*t + draw", "<b>$x_</b>": {"model": "a*t/2", "noise": "poisson"}}
    result = gsa.run(study_of(observe, {"a": [0, 5], "draw": [-5, 5]}, data), "out", figures=False)
    assert list(result.posterior) == ["draw", "a", "draw_", "sd_y", "log_likelihood"]
    pd.testing.assert_frame_equal(gsa.load("out").fitted, result.fitted, check_dtype=False)
    assert cli("report", "out")[0] == 0
    assert {name: faults[name] for name in faults if "fit" in name} == dict.fromkeys(
        ["fit", "fit-residuals", "fit-posterior", "fit-pairs"], []
    )
    with open("out/report.html", encoding="utf-8") as page:
        assert "<b>$x_" not in page.read()
