"""The bundled studies of groups and of events, against the same models written for SciPy."""

import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator
from support import ROOT

import gsa


def baseline_of(name, scenario):
    """The model's file, and the baseline of each output."""
    study, model = (tomllib.loads((ROOT / kind / f"{name}.toml").read_text("utf-8")) for kind in ("studies", "models"))
    kept = {key: study[key] for key in ("time", "outputs")}
    result = gsa.run({"model": Path(study["model"]).stem, "set": study["scenarios"][scenario], **kept})
    return model, result.uncertainty.set_index("output").baseline


def test_vaccinating_schoolchildren():
    model, found = baseline_of("ages", "schools")
    people, contacts, severe = (np.array(model["parameters"][name]["value"]) for name in ("N", "C", "severe"))
    susceptible = people * [1, 1 - 0.7 * 0.8, 1, 1, 1]
    seeds = np.array([0, 0, 20, 0, 0])

    def rates(t, y):
        s, e, i = y.reshape(3, 5)
        new = 0.035 * contacts @ (i / people) * s
        return np.concatenate([-new, new - e / 3, e / 3 - i / 5])

    start = np.concatenate([susceptible - seeds, np.zeros(5), seeds])
    s, e, _ = solve_ivp(rates, (0, 730), start, "DOP853", rtol=1e-10, atol=1e-10).y[:, -1].reshape(3, 5)
    onsets = susceptible - seeds - s - e
    assert found.filter(like="attack").tolist() == pytest.approx(onsets / people, rel=1e-5)
    assert found["admissions"] == pytest.approx(severe @ onsets, rel=1e-5)
    generation = 0.035 * 5 * contacts * np.outer(susceptible, 1 / people)
    assert found["R0"] == pytest.approx(max(abs(np.linalg.eigvals(generation))), rel=1e-4)  # the seeds aside


def test_malaria_rebounds_between_campaigns():
    model, found = baseline_of("nets", "3 years")
    times, values = (np.array(model["series"]["rain"][key]) for key in ("times", "values"))
    rain = PchipInterpolator(np.concatenate([times - 365, times, times + 365]), np.tile(values, 3))

    def rates(t, y):
        x, nets, s, e, i, _ = y
        bites, death = 0.3 * (1 - 0.4 * nets), 0.12 + 0.015 * nets
        cases, bitten = 0.1 * bites * i * (1 - x), 0.15 * bites * x * s
        mosquitoes = [0.02 * rain(t % 365) - bitten - death * s, bitten - (1 / 11 + death) * e, e / 11 - death * i]
        return [cases - x / 50, -nets / 700, *mosquitoes, cases]

    y = np.array([0.7, 0, 10, 1.8, 1.8, 0])
    for span in pairwise([0, 425, 1520, 2615, 3650]):
        y = solve_ivp(rates, span, y, "LSODA", rtol=1e-9, atol=1e-10).y[:, -1]
        y[1] += 0.7 * (1 - y[1])

    prevalence = found["prevalence"].to_numpy()
    assert [prevalence[-1], found["cases_a_year"]] == pytest.approx([y[0], y[5] / 10], rel=1e-5)
    assert 0.05 < prevalence.min() < prevalence[-52:].max() / 2
