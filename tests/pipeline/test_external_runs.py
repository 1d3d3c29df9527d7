import numpy as np
import pandas as pd
import pytest
from support import index

import gsa

FRAME = pd.DataFrame(np.random.default_rng(0).random((40, 3)).round(5), columns=["a", "µ", "c"]).assign(
    y=lambda f: (f.a - 2 * f["µ"] + f.c * f.a).round(5)
)
FEW_RUNS = pd.DataFrame(np.random.default_rng(5).random((12, 3)).round(4), columns=["u", "v", "y"])


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (FRAME.assign(c=FRAME.c.mask(FRAME.index == 4)), r"column 'c'.* missing .* row\(s\) 6"),
        (FRAME.assign(y=FRAME.y.astype(str).mask(FRAME.index == 0, "failed")), "column 'y'.*'failed' is not a number"),
        (FRAME.assign(d=FRAME.a**2), "collinear.*: a, d"),
        (FRAME.assign(d=FRAME.a + FRAME.c), "collinear.*: a, c, d"),
        (FRAME.assign(c=FRAME.c.map("({})".format)), "column 'c'.*is not a number"),
        (pd.concat([FRAME.assign(note=""), FRAME.sum().to_frame().T.assign(note="Total")]), ":42: .*a summary"),
        (FRAME.head(5), "5 runs of 3 varying inputs"),
    ],
)
def test_runs_with_gaps_or_collinear_columns_are_named(frame, words):
    frame.to_csv("runs.csv", index=False)
    with pytest.raises(gsa.GsaError, match=words):
        gsa.analyze("runs.csv", ["y"])


def test_columns_that_are_left_out_are_named():
    result = gsa.analyze(FRAME.assign(run=range(40), site="Kisumu", fixed=3), ["y"])
    assert all(name in " ".join(result.warnings) for name in ("'run'", "'site'", "fixed"))
    assert index(result, "prcc", column="note").fixed == "the column is constant"
    assert index(result, "prcc").dropna().to_dict() == pytest.approx(index(gsa.analyze(FRAME, "y"), "prcc").to_dict())


def test_pooled_scenarios_are_named():
    assert "2 scenarios are pooled" in gsa.analyze(FRAME.assign(scenario=["u", "v"] * 20), "y", ["a"]).warnings[0]


@pytest.mark.parametrize(
    ("heading", "numbers"),
    [("X", range(1, 13)), ("Lauf", range(12)), ("sim_id", [*range(1, 6), *range(9, 16)]), ("Run", range(12, 0, -1))],
)
def test_row_numbers_are_no_input(heading, numbers):
    result = gsa.analyze(pd.concat([pd.Series(numbers, name=heading), FEW_RUNS], axis=1), "y")
    assert result.manifest["sampled"] == ["u", "v"] and f"'{heading}' numbers the rows" in result.warnings[0]


@pytest.mark.parametrize(("heading", "numbers"), [("N", range(100, 1300, 100)), ("noise", range(12, 0, -1))])
def test_whole_numbers_may_be_an_input(heading, numbers):
    result = gsa.analyze(pd.concat([pd.Series(numbers, name=heading), FEW_RUNS], axis=1), "y")
    assert result.manifest["sampled"] == [heading, "u", "v"]
