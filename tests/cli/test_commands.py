from pathlib import Path

import pytest
from support import write


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run nothing.toml", "no such file"),
        ("run .", "cannot be read"),
        ("run s.toml --jobs 0", "whole number"),
        ("run s.toml --shard 3/2", "I/N"),
        ("run s.toml --out s.toml", "need a folder"),
        ("check sier", "seir"),
        ("example kenya_prc", "Did you mean 'kenya_prcc'"),
        ("report .", "no results here"),
        ("status nowhere", "nowhere"),
        ("analyze s.toml --outputs y", "s.toml"),
    ],
)
def test_bad_arguments_exit_with_2(cli, line, words):
    write("s.toml", 'model = "seir"')
    status, printed = cli(*line.split())
    assert status == 2 and words in printed


def test_bad_input_leaves_earlier_results_untouched(cli):
    assert cli("run", write("s.toml", 'model = "seir"'), "--no-figures")[0] == 0
    before = {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}
    assert cli("run", write("s.toml", 'model = "seir"\nsed = 1'), "--fresh")[0] == 2
    assert before == {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}
