"""A fit of a function, against the posterior of a straight line."""

import numpy as np
import pytest
from fitting import TIMES, fit_of, line
from support import write

import gsa


def function(body, arguments="a, t", **more):
    write("sim.py", f"import numpy as np\n\ndef f({arguments}):\n    return {body}\n")
    return {"function": "sim.py:f", "parameters": {"a": 1}, **more}


def test_the_posterior_of_a_slope_from_a_key_that_is_named_like_the_column():
    model = function("{'y': a[:, None] * t, 'rate': a[:, None] + 0 * t}", vectorized=True)
    expression = "(y + cumulative(rate))/2"
    data = line()
    observe = {"y": {"model": expression, "sd": "noise"}}
    study = {"set": {"noise": 1}, "outputs": {"last": f"final({expression})"}, "fit": {"samples": 1000}}
    result = fit_of(observe, {"a": [0, 5]}, data, model, **study)

    slope, sd = TIMES @ data["y"] / (TIMES @ TIMES), 1 / np.sqrt(TIMES @ TIMES)
    (row,) = result.fit.itertuples()
    assert row.best == pytest.approx(slope, rel=1e-6)
    assert row.mean == pytest.approx(slope, abs=0.2 * sd) and row.sd == pytest.approx(sd, rel=0.1)
    assert result.uncertainty.baseline[0] == pytest.approx(20 * slope, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"), [("a, t", r"fit.observe.y: f\(\) returns no 'ys'"), ("a, t, rng", "no random numbers")]
)
def test_a_function_that_cannot_be_fitted(arguments, words):
    with pytest.raises(gsa.GsaError, match=words):
        fit_of({"y": "ys"}, {"a": [0, 5]}, line(), function("{'y': a * t}", arguments))
