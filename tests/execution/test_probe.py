from pathlib import Path

from support import python_study

import gsa


def test_a_finished_study_never_calls_the_function_again():
    counted = python_study("def f(a, b):\n    open('calls', 'a').write('.')\n    return {'y': a}")
    gsa.run(counted, "out", figures=False)
    Path("calls").unlink()
    gsa.run(counted, "out", figures=False)
    assert not Path("calls").exists()
