from pathlib import Path

from support import write

STUDY = """\
[model]
extends = "seir"
parameters = { spare = 1 }
[ranges]
beta = [0.5, 0.7]
gamma = { dist = "normal", mean = 0.1, sd = 0.05 }
[sobol]
samples = 8
"""


def test_check_shows_what_it_understood_and_warns(cli):
    status, printed = cli("check", write("s.toml", STUDY))
    mu = 1 / (70 * 365)
    expected = ["dI/dt = sigma*E - (gamma + mu)*I", "S = 10000", "unstable to infection", "formula agrees", "32 runs"]
    expected += [f"R0 = {0.4 * 0.2 / (0.2 + mu) / (0.1 + mu):.8f}", "median 0.6, 95% interval 0.505 to 0.695"]
    expected += ["Unused parameter(s): spare", "'beta', 0.4, is outside its range", "'gamma' reaches below zero"]
    assert status == 0 and [words for words in expected if words not in printed] == []
    assert not Path("results").exists()


def test_a_dummy_is_mentioned_once(cli):
    text = 'model = { extends = "seir", parameters.dummy = 1 }\nranges = { dummy = [0, 2], beta = "±9%" }'
    warnings = [line for line in cli("check", write("s.toml", text))[1].splitlines() if line.startswith("Warning")]
    assert len(warnings) == 1 and "as it should be for a dummy" in warnings[0]


def test_a_state_with_a_time_in_brackets(cli):
    text = 'model = "seir"\ntime.end = 5000\noutputs.late = "I(4000)"'
    assert "write at(I, 4000)" in cli("check", write("s.toml", text))[1]
