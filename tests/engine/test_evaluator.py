"""Rows and outputs do not disturb each other."""

import numpy as np
import pytest
from support import evaluate, ode

import gsa
from gsa.engine.status import FAILURE, Status


def kenya_sample(rows):
    rng = np.random.default_rng(3)
    return {name: value * rng.uniform(0.5, 1.5, rows) for name, value in gsa.load_model("kenya").parameters.items()}


def test_rows_give_the_same_bits_however_they_are_split():
    study = {"model": "kenya", "time": {"end": 100}, "outputs": {"a": "I_h", "b": "peak(I_q/S_q)", "c": "R0"}}
    sample = kenya_sample(90)
    parts = [
        evaluate(study, **{k: v[part] for k, v in sample.items()}).values for part in np.split(np.arange(90), [1, 38])
    ]
    assert np.concatenate(parts).tobytes() == evaluate(study, **sample).values.tobytes()


def test_an_output_does_not_fail_for_anothers_fault():
    outputs = {"bad": "integral(sqrt(x - k))", "good": "final(x)", "late": "at(x, 3*k)"}
    outcome = evaluate({"model": ode({"k": 0}, x=(1, "-x")), "time": {"end": 1}, "outputs": outputs}, k=[0, 0.5])
    assert (outcome.status & FAILURE).tolist()[1][1:] == [0, Status.OUTSIDE_HORIZON]
    assert outcome.failed[:, 0].tolist() == [False, True]
    assert outcome.values[:, 1] == pytest.approx(np.exp(-1), rel=1e-5)
