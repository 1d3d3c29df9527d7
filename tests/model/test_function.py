import pytest
from support import python_study, write

import gsa


def test_editing_the_file_or_a_module_beside_it_invalidates_the_runs():
    for constant, sign, expected in ((1, "+", 1.5), (20, "+", 20.5), (20, "*", 10)):
        write("helper.py", f"K = {constant}")
        edited = python_study(f"import helper\ndef f(a, b):\n    return {{'y': a {sign} helper.K}}")
        assert gsa.run(edited, "out", figures=False).uncertainty.baseline[0] == expected


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def g(a, b): pass", "has no function 'f'"),
        ("def f(a): pass", "does not take b"),
        ("def f(a, b, c): pass", "needs c"),
        ("def f(a, b) pass", "sim.py:3: this is not valid Python"),
        ("import absent\ndef f(a, b): pass", "No module named 'absent'"),
        ("def f(a, b): return a", "must return a dict"),
        ("def f(a, b): return {'yy': a}", "Did you mean 'yy'"),
        ("def f(a, b): return {'y': [a, b]}", "has the shape (2,)"),
    ],
)
def test_a_function_that_cannot_work_is_explained(source, words):
    with pytest.raises(gsa.GsaError) as error:
        gsa.run(python_study(source, outputs={"y": "y"}))
    assert words in str(error.value)
