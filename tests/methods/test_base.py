import pytest
from support import ode

import gsa


@pytest.mark.parametrize("method", ["prcc", "sobol", "shapley", "morris", "pawn"])
def test_what_varies_only_by_rounding_or_solver_noise_gets_no_index(method):
    model = ode({"a": 1, "b": 1}, x=(700, "b*y - a*x"), y=(300, "a*x - b*y"), z=(0, "a*(5 - z)"))
    outputs = {"total": "final(x + y)", "gap": "final(x + y - 1000)", "zero": "(a + b) - a - b", "limit": "final(z)"}
    study = {"model": model, "ranges": {"*": [1, 2]}, "time": {"end": 100}, "outputs": outputs | {"n": "x + y"}}
    indices = gsa.run(study | {method: {"trajectories": 20} if method == "morris" else {"samples": 128}}).indices
    assert indices.value.isna().all() and indices.note.str.contains("does not vary").all()
