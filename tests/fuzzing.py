"""Random expressions, and studies that are damaged at random."""

from hypothesis import strategies as st
from support import sir

import gsa
from gsa.model.parser import ExpressionError, parse


def has_no_infinite_power(text):
    """A constant such as (2 - 2)^-3 is rightly refused. Any other refusal fails the test."""
    try:
        parse(text)
    except ExpressionError as error:
        if "too large" not in error.message:
            raise
        return False
    return True


def expressions(functions, operators):
    def grow(inner):
        calls = st.tuples(st.sampled_from(functions), inner).map(lambda p: p[0].format(p[1]))
        return calls | st.tuples(st.sampled_from(operators), inner, inner).map(lambda p: p[0].format(*p[1:]))

    return st.recursive(st.sampled_from(["x", "y", "2", "0.7"]), grow, max_leaves=8)


SMOOTH = ["sin({})", "cos({})", "tanh({})", "exp(sin({}))", "log(1+({})**2)", "sqrt(1+({})**2)", "-({})"]
ARITHMETIC = ["({})+({})", "({})-({})", "({})*({})", "({})/(3+cos({}))", "(2+sin({}))**cos({})"]
SMOOTH_EXPRESSION = expressions(SMOOTH, ARITHMETIC)
ANY_EXPRESSION = expressions(
    [*SMOOTH, "abs({})", "sqrt({})", "log10({})", "({})^-3", "({})^1.5"],
    [*ARITHMETIC, "min({},{})", "max({},{})", "({})<({})", "({})>=({})", "if(x>0,{},{})", "mod({},1.37+0*({}))"],
).filter(has_no_infinite_power)

# It has a table of each kind, except those of the analyses.
FULL_STUDY = {
    "model": sir(u=0),
    "set": {"N": 10},
    "ranges": {"beta": {"dist": "gamma", "mean": 1, "sd": 0.1, "min": 0.5}, "gamma": [0.1, 0.2], "*": "±1%"},
    "time": {"start": 0, "end": 3, "step": 1},
    "solver": {"rtol": 1e-4, "max_steps": 100},
    "outputs": {"y": "at(I, 2)"},
    "scenarios": {"a": {"N": 5}, "b": {}},
    "sobol": {"samples": 4, "groups": {"g": ["beta", "N"]}, "tolerance": 1},
    "prcc": {"samples": 20},
}
JUNK = [
    0,
    -1,
    1e308,
    1e-320,
    2**70,
    float("nan"),
    True,
    "",
    "x",
    "1/0",
    "\0",
    [],
    [1],
    [[1, 2], 3],
    {},
    {"": {}},
    {"a": 1},
]


def mutated(data, draw):
    if not isinstance(data, dict | list) or not data or draw(st.integers(0, 4)) == 0:
        return draw(st.sampled_from(JUNK))
    key = draw(st.sampled_from(list(data) if isinstance(data, dict) else range(len(data))))
    copy = data.copy()
    copy[key] = mutated(data[key], draw)
    return copy


def assert_read_or_refused(study):
    try:
        assert gsa.load_study(study).scenarios
    except gsa.GsaError as error:
        assert error.exit_status == 2 and all(problem.remedy for problem in error.problems)
