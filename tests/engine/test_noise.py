"""What the solver cannot vouch for gets a note or a warning."""

import numpy as np
import pytest
from support import ode

import gsa

WAVE = ode({"w": 1}, x=(1, "v"), v=(0, "-w^2*x"))


def run(model, output, end, **study):
    study |= {"ranges": {"*": "±10%"}, "uncertainty": {"samples": 100}}
    return gsa.run({"model": model, "outputs": {"y": output}, "time": {"end": end}, **study})


def test_a_peak_at_the_end_is_noted_with_its_count():
    result = run(ode({"top": 5}, x=(0, "top - t")), "peak(x)", 5)
    assert "the peak is at the end of the horizon in 50 of 100 runs" in result.uncertainty.note[0]
    assert run(ode({"top": 5}, x=(0, "top - t")), "peak(x)", 6).warnings == []


def test_a_state_that_goes_negative_is_noted_but_one_that_dies_out_is_not():
    assert "negative" in run(ode({"k": 1}, x=(1, "-k")), "final(x)", 2).uncertainty.note[0]
    assert "negative" not in run(ode({"k": 1}, x=(1, "-k*x")), "final(x)", 500).uncertainty.note[0]


@pytest.mark.parametrize(("rtol", "warned"), [(1e-8, False), (1e-2, True)])
def test_the_recorded_error_is_the_true_one_and_warns_when_it_matters(rtol, warned):
    result = run(WAVE, "final(x)", 60, solver={"rtol": rtol})
    true = np.abs(result.samples.y - np.cos(60 * result.samples.w))[:32].max()
    assert result.manifest["solver_check"]["baseline"]["y"]["error"] == pytest.approx(true, rel=0.05)
    assert any("tighter tolerances" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize(("depth", "warned"), [(200, False), (300, True)])
def test_a_return_from_below_the_range_of_numbers_warns(depth, warned):
    model = ode({"half": depth * np.log(10)}, x=(1, "x*if(t < half, -1, 1)/(1 + 1e-30*x)"))
    result = gsa.run({"model": model, "time": {"end": 2 * depth * np.log(10)}, "outputs": {"y": "final(x)"}})
    assert any("grew back from below" in warning for warning in result.warnings) == warned
    assert warned or result.uncertainty.baseline[0] == pytest.approx(1, rel=1e-3)


def test_an_output_that_is_constant_to_ten_figures_gets_neither_a_warning_nor_indices():
    model = ode({"b": 2}, I=(1, "b*(1 - (I + R)/500)*I - 0.05*I"), R=(0, "0.05*I"))
    study = {"ranges": {"b": [1.5, 4]}, "prcc": {"samples": 50}, "time": {"end": 480}}
    result = gsa.run({"model": model, "outputs": {"y": "final(R)"}, **study})
    assert result.samples.y.to_numpy() == pytest.approx(500, rel=1e-8)
    assert not any("tighter tolerances" in warning for warning in result.warnings)
    assert result.indices.value.isna().all()
