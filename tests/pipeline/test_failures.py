from pathlib import Path

import numpy as np
import pandas as pd
from support import algebraic, index, write

import gsa


def test_failed_runs_stop_the_study_and_are_located(cli):
    text = 'model = { parameters = { a = 0, b = 0, c = 0 } }\nranges = { "*" = [0, 1] }\n'
    text += 'outputs = { y = "log(0.8 - b) + a" }\n[prcc]'
    status, message = cli("run", write("s.toml", text), "--out", "out")
    assert status == 1 and not Path("out/indices.csv").exists()
    for words in ("200 of 1,000 runs failed", "not finite", "They lie where b is between 0.80", 'on_failure = "drop"'):
        assert words in message
    failures = pd.read_csv("out/failures.csv")
    assert failures.columns.tolist() == ["scenario", "method", "run", "output", "reason", "a", "b", "c"]
    assert len(failures) == 200 and (failures.b >= 0.8).all() and "failed:  200" in cli("status", "out")[1]


def test_dropping_is_output_by_output_and_every_table_says_so():
    outputs = {"y": "a + c + 0*log(0.8 - b)", "z": "a + b"}
    result = gsa.run(algebraic(outputs, dict.fromkeys("abc", (0, 1)), 0.5, prcc={}, local={}, on_failure="drop"))
    assert result.uncertainty.runs.tolist() == [800, 1000]
    for table in (result.uncertainty, result.comparison, result.indices.query("method == 'prcc'")):
        assert table.note.str.contains("conditional").equals(table.output == "y")
    left = gsa.analyze(result.samples.dropna(), ["y"], list("abc"))
    np.testing.assert_allclose(index(result, "prcc", "y"), index(left, "prcc"), rtol=1e-12)
