"""Initial values that depend on the time of the start."""

import pytest
from support import at_baseline, ode, study_refusal

import gsa

MODEL = ode({"k": 2}, definitions={"capacity": "k*rain"}, x=("capacity", "0"), y=("x + t", "1"))
MODEL |= {"series": {"rain": {"times": [0, 10], "values": [1, "k + 1"]}}}


@pytest.mark.parametrize(("start", "expected"), [(0, 2 + 20), (5, 4 + 5 + 15)])
def test_a_series_and_t_have_their_values_at_the_start(start, expected):
    assert at_baseline(MODEL, "final(y)", time={"start": start, "end": 20}) == pytest.approx(expected)
    assert gsa.load_model(MODEL).simulate(20, start).y.iloc[-1] == pytest.approx(expected)


def test_the_start_follows_a_parameter_of_the_series():
    study = {"model": MODEL, "time": {"start": 5, "end": 6}, "outputs": {"x": "final(x)"}, "local": {}}
    assert gsa.run(study).indices.query("index == 'elasticity'").value.item() == pytest.approx(1.5)  # of k + k²/2


def test_a_start_outside_the_series_is_refused():
    assert "the series 'rain'" in study_refusal({"model": MODEL, "ranges": {}, "time": {"start": 11, "end": 20}})
