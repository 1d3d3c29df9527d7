import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator, PPoly, make_interp_spline
from support import at_baseline, evaluate, model_refusal, ode, runs_computed, study_refusal, write

import gsa


def filling(series, **more):
    """x is the integral of the series s."""
    return ode({"a": 2}, x=(0, "s")) | {"series": {"s": series}} | more


CURVES = {
    "step": lambda t, y: PPoly(np.array([y[:-1]]), t),
    "linear": lambda t, y: make_interp_spline(t, y, k=1),
    "smooth": PchipInterpolator,
}


@settings(max_examples=24)
@given(st.integers(0, 10**6), st.integers(2, 12), st.sampled_from(list(CURVES)))
def test_a_series_and_its_integral_equal_scipys(seed, count, between):
    rng = np.random.default_rng(seed)
    times = np.cumsum(10 ** rng.uniform(-2, 1, count))
    values = rng.integers(0, 4, count) * rng.choice([1, 0.37], count)
    curve = CURVES[between](times, values)
    model = filling({"times": times.tolist(), "values": values.tolist(), "between": between})
    study = {"model": model, "time": {"start": times[0], "end": times[-1]}, "outputs": {"s": "s", "x": "final(x)"}}
    found = evaluate(study, a=[0]).values[0]
    assert found[:100] == pytest.approx(curve(np.linspace(times[0], times[-1], 101)[:100]), abs=1e-10)
    assert found[100] == values[-1]
    assert found[101] == pytest.approx(float(curve.integrate(times[0], times[-1])), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_the_solver_meets_one_spike_among_more_rows_than_it_has_steps(method):
    values = np.zeros(3001)
    values[1234] = 5
    model = filling({"times": np.arange(3001.0).tolist(), "values": values.tolist()})
    solver = {"method": method, "max_steps": 1000}
    assert at_baseline(model, "final(x)", 3000, solver=solver) == pytest.approx(5)
    assert at_baseline(model, "peak_time(s)", 3000, solver=solver) == pytest.approx(1234)
    assert at_baseline(model, "first_time(s > 1)", 3000, solver=solver) == pytest.approx(1233.2)


@pytest.mark.parametrize("between", CURVES)
@pytest.mark.parametrize("closed", [False, True])
def test_a_series_repeats_in_both_directions_and_smoothly(between, closed):
    times, values = [1, 3, 4, 8], [2, 5, 0, 1]
    unrolled = CURVES[between](np.concatenate([np.add(times, 10 * k) for k in range(-3, 6)]), values * 9)
    series = {"times": times + [11] * closed, "values": values + [2] * closed, "between": between, "repeat": 10}
    time = {"start": -12, "end": 33, "step": 0.25}
    assert at_baseline(filling(series), "s", time=time) == pytest.approx(unrolled(np.arange(-12, 33.1, 0.25)))
    assert at_baseline(filling(series), "final(x)", time=time) == pytest.approx(float(unrolled.integrate(-12, 33)))


def test_a_peak_sees_a_step_at_the_very_end():
    model = filling({"times": [0, 1, 3], "values": [20, 21, 25], "between": "step"})
    assert [at_baseline(model, output, 3) for output in ("peak(s)", "peak_time(s)", "peak(t <= 0)")] == [25, 3, 1]


def test_values_may_be_sampled_and_held_until_an_equilibrium():
    series = {"times": [1, 3, 5], "values": [1, "a", "2*a"], "between": "step", "outside": "hold"}
    study = {"model": filling(series), "time": {"end": 7}, "outputs": {"x": "final(x)"}}
    assert evaluate(study, a=[0, 1, 5]).values[:, 0] == pytest.approx([3, 9, 33])
    assert at_baseline(filling(series, equations={"x": "s - x"}), "equilibrium(x)") == pytest.approx(4)


def test_dates_count_from_the_origin_in_the_models_unit():
    write("rain.csv", "date,mm\n2020-02-23,7\n2020-03-08,21\n2020-03-15,0\n")
    series = {"table": "rain.csv", "time": "date", "column": "mm"}
    model = filling(series, origin=datetime.date(2020, 3, 1), time_unit="week")
    model["events"] = {"e": {"at": datetime.date(2020, 3, 8), "set": {"x": 0}}}
    time = {"end": datetime.date(2020, 3, 15), "step": 1}
    assert at_baseline(model, "s", time=time) == pytest.approx([14, 21, 0])
    assert at_baseline(model, "x", time=time) == pytest.approx([0, 0, 10.5])


def test_each_group_takes_the_column_of_its_label():
    write("rain.csv", "day,south,north\n0,1,10\n2,3,10\n")
    model = {
        "dimensions": {"patch": ["north", "south"]},
        "series": {"rain[p in patch]": {"table": "rain.csv", "time": "day"}},
    }
    assert at_baseline(gsa.load_model(model), "integral(rain[north] + 100*rain[south])", 2) == pytest.approx(420)


def test_editing_the_table_makes_saved_runs_stale():
    write("s.csv", "day,s\n0,1\n9,1\n")
    study = {"model": filling({"table": "s.csv"}), "time": {"end": 9}, "outputs": {"y": "final(x)"}}
    assert runs_computed(study) > 0 and runs_computed(study) == 0
    write("s.csv", "day,s\n0,1\n9,3\n")
    assert runs_computed(study) > 0
    assert gsa.load("out").uncertainty.baseline[0] == pytest.approx(18)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({"times": [0, 2, 1], "values": [1, 1, 1]}, "out of order: 1 follows 2"),
        ({"times": [0, 0], "values": [1, 1]}, "out of order"),
        ({"times": [0, 1], "values": [1]}, "2 times and 1 values"),
        ({"times": [], "values": []}, "0 times"),
        ({"times": [0, 1]}, "either a table"),
        ({"times": [0, 1], "values": [1, "x"]}, "parameters only"),
        ({"times": [0, 1], "values": [1, "s"]}, "circle"),
        ({"times": [0, 1], "values": [1, float("nan")]}, "finite"),
        ({"times": [0, "a"], "values": [1, 1]}, "must be a constant"),
        ({"times": ["2020-01-01"], "values": [1]}, "origin"),
        ({"times": [0, 9], "values": [1, 1], "repeat": 5}, "one period"),
        ({"times": [0, 9], "values": [1, 1], "between": "cubic"}, "'smooth'"),
        ({"table": "none.csv"}, "no such file"),
        (3, "wrong kind"),
    ],
)
def test_bad_series_are_refused(series, words):
    assert words in model_refusal(filling(series))


def test_a_study_may_not_run_outside_its_series():
    study = {"model": filling({"times": [0, 9], "values": [1, 2]}), "ranges": {}}
    assert "from 0 to 10, but the series 's' only from 0 to 9" in study_refusal(study | {"time": {"end": 10}})
    assert "series 's'" in study_refusal(study | {"time": {"start": -1, "end": 9}})
    assert "series 's' ends" in study_refusal(study | {"outputs": {"y": "equilibrium(x)"}})
    with pytest.raises(gsa.GsaError, match="series 's'"):
        gsa.load_model(study["model"]).simulate(end=10)
