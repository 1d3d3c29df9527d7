"""The example in docs/thresholds.md runs, and its diagram and its outputs agree."""

import pytest
from manual import DOCS, run_examples


def test_the_example(cli, capsys):
    result = run_examples(DOCS / "thresholds.md", cli, capsys)["result"]
    assert result.uncertainty.baseline.tolist() == pytest.approx(result.bifurcations.value.tolist(), rel=1e-9)
