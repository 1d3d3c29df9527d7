"""The solver's error is measured, and gets a warning where it matters."""

import numpy as np
import pytest
from support import ode

import gsa

WAVE = ode({"w": 1}, x=(1, "v"), v=(0, "-w^2*x"))


def run(model, output, end, **study):
    study |= {"ranges": {"*": "±10%"}, "uncertainty": {"samples": 100}}
    return gsa.run({"model": model, "outputs": {"y": output}, "time": {"end": end}, **study})


@pytest.mark.parametrize(("rtol", "warned"), [(1e-8, False), (1e-2, True)])
def test_the_recorded_error_is_the_true_one_and_warns_when_it_matters(rtol, warned):
    result = run(WAVE, "final(x)", 60, solver={"rtol": rtol})
    true = np.abs(result.samples.y - np.cos(60 * result.samples.w))[:32].max()
    assert result.manifest["solver_check"]["baseline"]["y"]["error"] == pytest.approx(true, rel=0.05)
    assert any("tighter tolerances" in warning for warning in result.warnings) == warned


def test_an_output_that_is_constant_to_ten_figures_gets_neither_a_warning_nor_indices():
    model = ode({"b": 2}, I=(1, "b*(1 - (I + R)/500)*I - 0.05*I"), R=(0, "0.05*I"))
    study = {"ranges": {"b": [1.5, 4]}, "prcc": {"samples": 50}, "time": {"end": 480}}
    result = gsa.run({"model": model, "outputs": {"y": "final(R)"}, **study})
    assert result.samples.y.to_numpy() == pytest.approx(500, rel=1e-8)
    assert not any("tighter tolerances" in warning for warning in result.warnings)
    assert result.indices.value.isna().all()
