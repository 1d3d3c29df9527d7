"""A conserved total gets no indices, and what varies a little keeps them."""

import pytest
from support import ode

import gsa

CONSERVED = ["A + 2*B + C", "final(A + 2*B + C) - size", "mean(A + 2*B + C)/size", "equilibrium(A + 2*B + C)"]


@pytest.mark.parametrize("size", [1e-12, 1, 3e4, 8e9])
@pytest.mark.parametrize("solver", [{}, {"method": "stiff"}, {"atol": 1e-13}], ids=str)
def test_only_the_total_that_varies_has_indices(size, solver):
    pairing = "k*A*(A + B)/size"
    model = ode({"k": 1, "g": 1, "size": size}, A=("size", f"-2*{pairing} - g*A"), B=(0, pairing), C=(0, "g*A"))
    solver = solver | ({"atol": solver["atol"] * size} if "atol" in solver else {})
    outputs = {name: name for name in CONSERVED} | {"leaky": "final(A + 2*B + (1 - 1e-9)*C)"}
    study = {"ranges": {"k": [0.1, 2], "g": [0.1, 2]}, "prcc": {"samples": 60}, "time": {"end": 50, "step": 5}}
    result = gsa.run({"model": model, "outputs": outputs, "solver": solver, **study})

    leaky = result.indices.output == "leaky"
    assert result.indices.value.notna().equals(leaky)
    assert result.indices.note[~leaky].str.contains("does not vary").all()
    assert not [warning for warning in result.warnings if "tolerances" in warning]
