import pytest
from support import ode, write

import gsa
from gsa import limits


@pytest.mark.parametrize(
    "load",
    [
        lambda: gsa.load_model(write("m.toml", "#" * (limits.TOML_BYTES + 1))),
        lambda: gsa.load_model(ode(**{f"x{i}": (0, 0) for i in range(limits.STATES + 1)})),
        lambda: gsa.load_model({"parameters": {"a": "1+" * limits.EXPRESSION_CHARACTERS + "1"}}),
        lambda: gsa.load_study({"model": "seir", "ranges": {"*": "±1%"}, "sobol": {"samples": 2**29}}),
        lambda: gsa.load_study({"model": "seir", "ranges": {"*": "±1%"}, "prcc": {"samples": 10**8}}),
        lambda: gsa.load_study({"model": "kenya", "combinations": gsa.load_model("kenya").parameters}),
    ],
)
def test_input_past_a_limit_is_refused(load):
    with pytest.raises(gsa.GsaError, match="limit of"):
        load()
