from support import assert_one_shard_for_each_chunk, sir, write

import gsa

STUDY = """\
model = { parameters = { u = 0, v = 0 }, initial = { x = 1 }, equations = { x = "-(u + 2*v)*x" } }
time = { end = 1 }
control = { bounds = { u = [0, 1], v = [0, 1] }, cost = "x + u^2 + v^2", strategies = "all" }
"""


def test_there_are_no_more_shards_than_chunks(cli):
    assert_one_shard_for_each_chunk(cli, write("s.toml", STUDY))


def test_a_study_without_a_control_has_empty_tables_of_it():
    result = gsa.run({"model": sir()})
    assert result.strategies.empty and "converged" in result.strategies
    assert result.control.empty and "time" in result.control
