"""Negative amounts and flows are named; states that are meant to be signed are left alone."""

import re

import pytest
from support import ode

import gsa


def warnings_of(model, ranges, **study):
    outputs = {state: f"final({state})" for state in model["equations"]}
    study |= {"ranges": ranges, "uncertainty": {"samples": 100}, "time": {"end": 20}, "outputs": outputs}
    return gsa.run({"model": model, **study}).warnings


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_a_negative_state_is_named_with_its_share_and_region(unit):
    model = ode({"rate": 0.05, "k": 1}, stock=(unit, f"-rate*{unit}"), used=(0, f"rate*{unit} - k*used"))
    (warning,) = warnings_of(model, {"rate": [0.02, 0.06], "k": [1, 2]})
    assert re.match(
        r"The state stock went negative in 25 of 100 runs \(25%\). They lie where rate is between 0.05", warning
    )


@pytest.mark.parametrize(
    ("states", "factor"),
    [
        ({"E": (1, "-E"), "mild": (9, "(1 - a - b)*E")}, "1 - a - b"),
        ({"E": (1, "-E"), "mild": (9, "E*(1 - (a + b))/2")}, "1 - (a + b)"),
        ({"E": (1, "-b*E"), "mild": (9, "(b - a)*E")}, "b - a"),
        ({"E": (1, "-(1 - 2*a)*E*mild/99"), "mild": (9, "(1 - 2*a)*E*mild/99")}, "1 - 2*a"),
        ({"E": (1, "-(b - b*a - b*0.5)*E"), "mild": (9, "(b - b*a - b*0.5)*E")}, "b - b*a - b*0.5"),
        ({"E": (1, "-b*(1 + 2*a*cos(t))*E"), "mild": (9, "b*(1 + 2*a*cos(t))*E")}, "1 + 2*a*cos(t)"),
        ({"E": (1, "-E"), "mild": (9, "(b - a*sin(3*t))*E")}, "b - a*sin(3*t)"),
    ],
)
def test_a_negative_flow_is_named_though_no_state_is_negative(states, factor):
    (warning,) = warnings_of(ode({"a": 0.4, "b": 0.5}, **states), {"a": [0.2, 0.6]})
    assert f"{factor} makes the flow to mild negative in 25 of 100 runs" in warning and "a is between 0.5" in warning


def test_the_warning_names_the_scenario():
    model = ode({"a": 0.1, "b": 0.1}, E=(1, "-E"), mild=(0, "(1 - a - b)*E"))
    (warning,) = warnings_of(model, {"a": [0, 0.4]}, scenarios={"low": {}, "high": {"b": 0.8}})
    assert "'high'" in warning and "state mild went negative in 50 of 100" in warning


@pytest.mark.parametrize(
    "states",
    [
        {"N": (1, "(a - 0.5)*N"), "change": (99, "(a - b)*N")},
        {"N": (1, "0.1*(1 - 2*a)*N")},
        {"S": (1, "-a*S*I"), "I": (0.1, "(a*S - b)*I")},
        {"x": (1, "v"), "v": (0, "-a*x - 3*v")},
        {"v": (1, "v - v^3/3 - w + a"), "w": (0, "0.2*(v + 0.7 - 0.8*w)")},
        {"T": (5, "-(T - 20*(a - b))"), "soil": (5, "(T - soil)/3")},
        {"T": (5, "a*(2 + 9*sin(t) - T)")},
        {"S": (1e7, "-if(S > 0, 1e7*a, 0)"), "V": (0, "if(S > 0, 1e7*a, 0)")},
        {"E": (1, "-a*E"), "rest": (0, "(1 - 0.9*b/0.5 - 0.2*b)*E")},
        {"E": (1, "-(1 + a*cos(t))*E"), "R": (0, "(1 + a*cos(t))*E")},
        {"E": (1, "-(1 + 2*a*cos(t/99))*E"), "R": (0, "(1 + 2*a*cos(t/99))*E")},
        {"E": (1, "-(1 + a*cos(t) + a*cos(2*t))*E"), "R": (0, "(1 + a*cos(t) + a*cos(2*t))*E")},
        {"I": (1, "-b*I"), "net": (0, "3*b*I - a")},
        {"I": (1, "-I"), "net": (0, "(b - a)*I")},
        {"level": (0, "-a")},
        {"y": (2, "-a"), "cases": (0, "exp(y)")},
        {"N": (1, "0.1*(1 + 5*a*cos(t))*N")},
    ],
    ids=lambda states: "; ".join(rate for _, rate in states.values()),
)
def test_a_sound_model_gets_no_warning_of_signs(states):
    assert not [w for w in warnings_of(ode({"a": 0.4, "b": 0.5}, **states), {"a": [0.2, 0.8]}) if "negative" in w]


@pytest.mark.parametrize(
    "states",
    [
        {"x": (1, "-a")},
        {"x": (0, "-0.1*x - a")},
        {"x": (0, "exp(-t) - a"), "given": (0, "a")},
        {"x": (0, "0.001*y - a"), "y": (99, "-1e-4*x*y")},
    ],
    ids=["stock", "decays", "donor", "acts on another"],
)
def test_a_compartment_that_is_drained_at_a_constant_rate_is_named(states):
    (warning,) = warnings_of(ode({"a": 0.4}, **states), {"a": [0.2, 0.8]})
    assert "state x went negative in 100 of 100" in warning


def test_a_state_that_an_output_uses_as_a_logarithm_may_be_negative():
    study = {"model": ode(y=(3, "-1")), "time": {"end": 5}, "outputs": {"load": "final(10^y)"}}
    assert gsa.run(study).warnings == []


def test_a_state_that_goes_negative_is_noted_but_one_that_dies_out_is_not():
    def note(rate, end):
        study = {"ranges": {"*": "±10%"}, "uncertainty": {"samples": 100}, "outputs": {"y": "final(x)"}}
        return gsa.run({"model": ode({"k": 1}, x=(1, rate)), "time": {"end": end}, **study}).uncertainty.note[0]

    assert "negative" in note("-k", 2)
    assert "negative" not in note("-k*x", 500)


def test_doses_that_exceed_births_are_no_signed_forcing():
    model = ode({"births": 1, "doses": 3}, S=(10, "births - doses - 0.01*S"), V=(0, "doses"))
    assert "S went negative" in gsa.run({"model": model, "time": {"end": 50}}).warnings[0]
