"""Reductions of a Python model's series."""

import numpy as np
from support import write

import gsa


def test_a_python_model_has_first_times_between_its_points_and_plateaus(tmp_path):
    source = "import numpy as np\ndef f(t, k):\n    return {'x': k*t, 'y': 1 - np.exp(-t), 'flag': 1.0*(t > 6.5)}\n"
    expected = {
        "first_time(x > 5)": 2.5,
        "first_time(4.2 < x < 4.4)": 2.1,
        "first_time((x > 1)*(t > 7.25))": 7.25,
        "first_time(x >= 0)": 0,
        "first_time(flag)": 7,
        "first_time(x > 1000, 99)": 99,
        "peak_time(min(x, 8))": 4,
        "peak_time(y)": np.nan,
    }
    model = {"function": f"{write(str(tmp_path / 'sim.py'), source)}:f", "parameters": {"k": 2}}
    result = gsa.run({"model": model, "time": {"end": 30, "step": 1}, "outputs": {name: name for name in expected}})
    np.testing.assert_allclose(result.uncertainty.baseline, list(expected.values()))
