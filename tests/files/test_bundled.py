from pathlib import Path

from support import write


def test_an_example_never_replaces_a_changed_file(cli):
    assert cli("example", "kenya_sobol")[0] == 0 and Path("models/kenya.toml").exists()
    write("models/kenya.toml", "mine")
    assert cli("example", "kenya_prcc")[0] == 2 and Path("models/kenya.toml").read_text() == "mine"
