import pytest
from support import model_refusal, ode, sir, write

import gsa


def test_every_problem_is_shown_with_its_line_a_marker_and_a_remedy():
    text = """\
titel = "SIR"
[parameters]
gamma = 0.1
beta = "2*gamma"
[initial]
I = 1
[equations]
I = "beta*I - gama*I"
R = "gamma I"
"""
    message = model_refusal(write("models/sir.toml", text))
    assert "sir.toml:8: equations.I: unknown name 'gama'\n    beta*I - gama*I\n             ^^^^\n" in message
    for words in ("Did you mean 'gamma'?", ":1: titel", "'title'?", ":4: parameters.beta", "[definitions]", ":9: equa"):
        assert words in message
    assert "'R' has no initial value" in message


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({}, "empty"),
        ({"format": 2}, "Upgrade gsa"),
        ({"parameters": {"t": 1}}, "'t' is time"),
        ({"parameters": {"a b": 1}}, "not a name"),
        ({"parameters": {"a": True}}, "not an expression"),
        ({"parameters": {"a": float("nan")}}, "finite"),
        ({"parameters": {"a": "1/0"}}, "no finite value"),
        ({"parameters": {"a": {"valeu": 1}}}, "Did you mean 'value'"),
        ({"parameters": {"a": 1}, "definitions": {"a": 2}}, "also in [parameters]"),
        ({"definitions": {"a": "b", "b": "a"}}, "circle"),
        ({"parameters": 3}, "wrong kind"),
        (ode(x=("y", 0), y=("1 - x", 0)), "circle"),
        (ode(x=(1, 0)) | {"initial": {"x": 1, "y": 1}}, "has no equation"),
        (sir(R0=2), "'R0' is derived"),
        (sir() | {"r0": {"infected": ["J"], "new_infections": {"J": 1}}}, "not a state"),
        (sir() | {"r0": {"infected": ["I"], "new_infections": {"S": "I"}}}, "not in r0.infected"),
        (sir() | {"r0": {"new_infections": {"I": 1}}}, "required"),
        (sir() | {"timeout": 3}, "for Python models"),
        ({"extends": "kenia"}, "Did you mean 'kenya'"),
        ({"equations": {f"x{i}": 0 for i in range(2001)}}, "limit"),
    ],
)
def test_bad_models_are_refused(model, words):
    assert words in model_refusal(model)


def test_extends_replaces_entries_and_swaps_parameters_with_definitions():
    write(
        "base/a.toml",
        '[parameters]\nk = 1\nc = 5\n[definitions]\nm = "2*k"\n[initial]\nx = 0\n[equations]\nx = "k+m+c"',
    )
    model = gsa.load_model(write("b.toml", 'extends = "base/a.toml"\n[parameters]\nm = 10\n[definitions]\nk = "3*m"'))
    assert model.parameters == {"c": 5, "m": 10}
    assert model.simulate(end=1).x.iloc[-1] == pytest.approx(45)


def test_faults_in_an_extended_model_name_its_own_file():
    write("a.toml", '\n[definitions]\nm = "nothing"')
    assert "a.toml:3: definitions.m" in model_refusal(write("b.toml", 'extends = "a.toml"'))
    write("a.toml", 'extends = "b.toml"')
    assert "extends itself" in model_refusal("b.toml")
