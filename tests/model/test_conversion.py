import tomllib
from pathlib import Path

from sbml_files import event, parameter, sir

import gsa


def test_the_toml_is_the_model_that_the_sbml_gives(cli):
    odd = parameter("odd", "0.30000000000000004").replace("/>", ' name="a &quot;b&quot; \\ β&#10;[c] &#127;😀"/>')
    many = {f"long_name_{i}": "S + 1" for i in range(9)}
    events = event("short", "I > 50", delay="1", beta="0.1"), event("long", "time >= 3", **many)
    file = sir(odd, parameter("big", 1e300), *(parameter(name, -1) for name in many), *events, size=2)

    status, text = cli("convert", file)
    assert status == 0
    assert tomllib.loads(text) == gsa.load_model(file)._equations.text
    assert tomllib.loads(text)["parameters"]["odd"] == {"value": 0.1 + 0.2, "description": 'a "b" \\ β [c] 😀'}


def test_it_reads_as_a_person_would_write_it(cli):
    lines = cli("convert", sir())[1].splitlines()
    assert "S = 990  # Susceptible" in lines
    assert 'infection = "C*beta*S*I/N"  # S + I -> I + I' in lines
    assert 'I = "(infection - recovery)/C"' in lines


def test_a_file_that_differs_is_never_replaced(cli):
    assert cli("convert", sir(), "--out", "new/m.toml")[0] == 0
    assert cli("convert", sir(), "--out", "new/m.toml")[0] == 0
    before = Path("new/m.toml").read_bytes()

    for out in ("new/m.toml", "m.xml", "new"):
        status, text = cli("convert", sir(size=2), "--out", out)
        assert status == 2 and "differs from the converted model" in text
    assert Path("new/m.toml").read_bytes() == before
    assert cli("check", "new/m.toml")[0] == 0
