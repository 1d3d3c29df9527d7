import math

import pytest
from support import value_of


@pytest.mark.parametrize("text", ["sqrt(x) > 0", "min(sqrt(x), 1)", "max(1, log(x))", "0*log(x)", "if(log(x), 1, 2)"])
def test_undefined_stays_undefined(text):
    assert math.isnan(value_of(text, x=-1.0))


def test_the_branch_not_chosen_does_no_harm():
    assert value_of("if(x > 0, log(x), 7)", x=-1.0) == 7
