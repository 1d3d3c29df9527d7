import math

import pytest
from support import at_baseline, ode


def test_long_and_deep_models_cost_only_their_size():
    doubling = {f"d{i}": f"(d{i - 1} + d{i - 1})/2" for i in range(1, 400)} | {"d0": "+".join(["k*x/4000"] * 4000)}
    assert at_baseline(ode({"k": 1}, None, doubling, x=(1, "-d399")), "final(x)", 1) == pytest.approx(math.exp(-1))
