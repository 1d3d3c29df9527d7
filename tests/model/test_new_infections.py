"""The terms that gsa finds, against those that a modeller would list."""

import tomllib

import numpy as np
import pytest
from support import ROOT, ode

import gsa
from gsa.model.equations import System
from gsa.model.graph import ZERO, names_in, substitute, symbol
from gsa.model.new_infections import find_new_infections
from gsa.model.numeric import evaluate
from gsa.model.parser import parse

SIR = "S: -b*S*I; "
# Equations, with a star on the infected states; and the new infections.
CASES = {
    "split routes": (
        "S: -b*S*I/N; *E: (1 - p)*b*S*I/N - k*E; *I: p*b*S*I/N + k*E - g*I",
        "E: (1 - p)*b*S*I/N; I: p*b*S*I/N",
    ),
    "a rate with a threshold": ("S: -(a*T - c)*S*I; *I: (a*T - c)*S*I - g*I", "I: (a*T - c)*S*I"),
    "a rate between two": (
        SIR + "*E: (l + (h - l)*(T - 9)/D)*S*I - k*E; *I: k*E - g*I",
        "E: (l + (h - l)*(T - 9)/D)*S*I",
    ),
    "thermal responses": (
        "*x: -c*(T - l)*(T - h)*y*(1 - x) - g*x; *y: a*T*(T - l)*(h - T)*x*(1 - y) - m*y",
        "x: -c*(T - l)*(T - h)*y*(1 - x); y: a*T*(T - l)*(h - T)*x*(1 - y)",
    ),
    "a rate from a chance": ("S: log(1 - p)*S*I; *I: -log(1 - p)*S*I - g*I", "I: -log(1 - p)*S*I"),
    "bites from a chance": (
        "*x: -c*log(1 - p)*y*(1 - x) - g*x; *y: a*x*(1 - y) + log(1 - q)*y",
        "x: -c*log(1 - p)*y*(1 - x); y: a*x*(1 - y)",
    ),
    "awareness": ("S: -(b - c*M)*S*I; *I: (b - c*M)*S*I - g*I; M: a + I - k*M", "I: (b - c*M)*S*I"),
    "crowding in one bracket": ("S: r*S - b*S*I; *I: (b*S - g - c*(S + I))*I", "I: b*S*I"),
    "a choice before a bracket": (
        "S: -if(T > 3, 2, 1)*b*S*I; *I: if(T > 3, 2, 1)*(b*S - g)*I",
        "I: if(T > 3, 2, 1)*b*S*I",
    ),
    "split progression": (SIR + "*E: b*S*I - E/D; *A: (1 - p)*E/D - g*A; *I: p*E/D + h*A - g*I", "E: b*S*I"),
    "relapse and treatment": (
        SIR + "*I: b*S*I + r*L + (1 - q)*d*T - (g + u)*I; *T: u*I - d*T; *L: q*d*T + g*I - (r + m)*L",
        "I: b*S*I",
    ),
    "numbers for rates": (
        "S: -0.3*S*I; *E: 0.3*S*I + 0.05*I - 0.2*E; *I: 0.2*E - 0.15*I",
        "E: 0.3*S*I",
    ),
    "ageing with survival": (
        "S: B - b*S*(I + J) - a*S; U: s*a*S - b*U*J - a*U; *I: b*S*(I + J) - (a + g)*I; *J: b*U*J + s*a*I - (a + g)*J",
        "I: b*S*(I + J); J: b*U*J",
    ),
    "migration": (
        "S: -b*S*I; U: -b*U*J; *I: b*S*I + m*(J - I) - g*I; *J: b*U*J + m*(I - J) - g*J",
        "I: b*S*I; J: b*U*J",
    ),
    "migration by a matrix": (
        "S: -b*S*I + k*S + l*U; U: -b*U*J + m*S + n*U; *I: b*S*I + k*I + l*J - g*I; *J: b*U*J + m*I + n*J - g*J",
        "I: b*S*I; J: b*U*J",
    ),
    "reinfection": (
        SIR + "*E: b*S*I + s*b*R*I - p*b*E*I - k*E; *I: p*b*E*I + k*E - g*I; R: g*I - s*b*R*I",
        "E: b*S*I + s*b*R*I",
    ),
    "superinfection": (
        "S: -b*S*I - c*S*J; *I: b*S*I - s*c*I*J - g*I; *J: c*J*(S + s*I) - g*J",
        "I: b*S*I; J: c*J*S",
    ),
    "leaky vaccine": (
        "S: -b*S*I - v*S; V: v*S - (1 - e)*b*V*I; *I: b*(S + (1 - e)*V)*I - g*I",
        "I: b*(S + (1 - e)*V)*I",
    ),
    "no susceptibles": ("*I: b*(N - I - R)*I/N - g*I; R: g*I - w*R", "I: b*(N - I - R)*I/N"),
    "logistic": ("*I: b*I*(1 - I/N) - g*I", "I: b*I*(1 - I/N)"),
    "Ross-Macdonald": ("*x: m*a*b*y*(1 - x) - r*x; *y: a*c*x*(1 - y) - u*y", "x: m*a*b*y*(1 - x); y: a*c*x*(1 - y)"),
    "delayed vectors": (
        "*x: h*z*(1 - x) - r*x; *y: c*x*(1 - y - z) - (k + u)*y; *z: k*y - u*z",
        "x: h*z*(1 - x); y: c*x*(1 - y - z)",
    ),
    "linear Ross-Macdonald": ("*x: m*a*b*y - r*x; *y: a*c*x - u*y", "x: m*a*b*y; y: a*c*x"),
    "vertical": ("S: m*(S + (1 - p)*I) - b*S*I - m*S; *I: b*S*I + p*m*I - (m + g)*I", "I: b*S*I + p*m*I"),
    "vertical, to the exposed": (
        "S: m - b*S*I - p*m*E - q*m*I - m*S; *E: b*S*I + p*m*E + q*m*I - (k + m)*E; *I: k*E - (g + m)*I",
        "E: b*S*I + p*m*E + q*m*I",
    ),
    "vertical, to eggs": (
        "A: f*(S + (1 - p)*I) - k*A; *B: p*f*I - k*B; S: k*A - b*S*I - m*S; *I: k*B + b*S*I - m*I",
        "B: p*f*I; I: b*S*I",
    ),
    "vertical, to carriers": (
        "S: m*(1 - v*C) - b*S*(I + C) - m*S; *I: b*S*(I + C) - (g + m)*I; *C: m*v*C + q*g*I - m*C",
        "I: b*S*(I + C); C: m*v*C",
    ),
    "susceptibles multiplied out": ("*I: b*N*I - b*V*I - g*I; V: v - w*V", "I: b*(N - V)*I"),
    "constant susceptibles": ("S: 0; *E: b*S*I - k*E; *I: k*E - g*I", "E: b*S*I"),
    "vectors as a total": ("S: -a*S*y; *x: a*S*y - r*x; *y: a*x*M - u*y; M: B - u*M", "x: a*S*y; y: a*x*M"),
    "water": (
        "S: -S*(b*I + c*W/(K + W)); *I: S*(b*I + c*W/(K + W)) - g*I; *W: x*I + (n - d)*W",
        "I: S*(b*I + c*W/(K + W))",
    ),
    "logistic bacteria": ("S: -c*S*W; *I: c*S*W - g*I; *W: x*I + r*W*(1 - W/K) - d*W", "I: c*S*W"),
    "virions": (
        "T: s - d*T - b*T*V; *I: b*T*V - a*I; *V: (1 - e)*p*I - c*V - b*T*V; U: e*p*I - c*U",
        "I: b*T*V",
    ),
    "burst": ("*I: b*T0*V - a*I; *V: n*a*I - c*V", "I: b*T0*V"),
    "exponential": ("S: -S*(1 - exp(-b*I)); *I: S*(1 - exp(-b*I)) - g*I", "I: S*(1 - exp(-b*I))"),
    "powers": ("S: -b*S^q*I^p/(1 + a*I); *I: b*S^q*I^p/(1 + a*I) - g*I", "I: b*S^q*I^p/(1 + a*I)"),
    "bracket": (SIR + "*I: (b*S - g)*I", "I: b*S*I"),
    "negated bracket": (SIR + "*I: -I*(g - b*S)", "I: b*S*I"),
    "control": ("S: -b*S*I + u*b*S*I; *I: b*S*I - u*b*S*I - g*I + v*g*I", "I: (1 - u)*b*S*I"),
    "reactions": (
        "S: -(c*k*S*I)/c; *E: (c*k*S*I - c*s*E)/c; *I: (c*s*E - c*g*I)/c",
        "E: k*S*I",
    ),
    "crowding": (
        "S: r*(S + I) - b*S*I - (d + k*(S + I))*S; *I: b*S*I - (d + g + k*(S + I))*I",
        "I: b*S*I",
    ),
    "a parameter for S": ("*E: b*N*I - k*E; *I: k*E - g*I", "E: b*N*I"),
    "net growth": ("*I: (b - g)*I", "I: b*I"),
    "R0 as a parameter": ("*E: R*g*I - k*E; *I: k*E - g*I", "E: R*g*I"),
    "linear groups": ("*I: a*I + b*J - g*I; *J: c*I + d*J - g*J", "I: a*I + b*J; J: c*I + d*J"),
    "seasons": ("S: -b*(1 + a*cos(t))*S*I; *I: b*(1 + a*cos(t))*S*I - g*I", "I: b*(1 + a*cos(t))*S*I"),
    "a switch": (
        "S: -if(t < T, b, c)*S*I; *I: if(t < T, b*S*I - g*I, c*S*I - h*I)",
        "I: if(t < T, b, c)*S*I",
    ),
    "beds": (SIR + "*I: b*S*I - h*I*(1 - H/K) - g*I; *H: h*I*(1 - H/K) - g*H", "I: b*S*I"),
    "imports": ("S: -(b*I + e)*S; *I: (b*I + e)*S + m - g*I", "I: b*S*I"),
}


def entries(text):
    return {state.strip(): parse(source).node for state, source in (entry.split(":") for entry in text.split(";"))}


def found_in(text):
    rates = entries(text)
    system = System(tuple(state.lstrip("*") for state in rates), tuple(rates.values()), (ZERO,) * len(rates))
    return dict(find_new_infections(system, tuple(state[1:] for state in rates if state.startswith("*"))).terms)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    names = names_in([*found.values(), *expected.values()])
    values = dict(zip(names, np.random.default_rng(0).random((len(names), 8)), strict=True))
    for state in found:
        np.testing.assert_allclose(*evaluate([found[state], expected[state]], values), rtol=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_the_terms_are_those_that_a_modeller_would_list(case):
    equations, expected = CASES[case]
    assert_same(found_in(equations), entries(expected))


@pytest.mark.parametrize("case", ["split routes", "leaky vaccine", "water", "no susceptibles", "seasons"])
def test_a_term_is_given_as_it_was_written(case):
    equations, expected = CASES[case]
    assert found_in(equations) == entries(expected)


FILES = [*ROOT.glob("models/*.toml"), *ROOT.parent.glob("shared/cases/*/*.toml")]


@pytest.mark.parametrize("path", [p for p in FILES if b"new_infections" in p.read_bytes()], ids=lambda path: path.stem)
def test_the_terms_of_a_model_file_are_those_that_it_states(path):
    text = tomllib.loads(path.read_text(encoding="utf-8"))
    text = text["model"] if isinstance(text.get("model"), dict) else text
    definitions = {symbol(name): parse(source).node for name, source in text.get("definitions", {}).items()}

    def read(table):
        nodes = [parse(source).node for source in table.values()]
        for _ in definitions:
            nodes = substitute(nodes, definitions)
        return dict(zip(table, nodes, strict=True))

    rates = read(text["equations"])
    system = System(tuple(rates), tuple(rates.values()), (ZERO,) * len(rates))
    assert_same(
        dict(find_new_infections(system, tuple(text["r0"]["infected"])).terms), read(text["r0"]["new_infections"])
    )


def test_a_force_over_many_groups_is_found_beside_ageing():
    groups = range(40)
    force = [" + ".join(f"c{i}_{j}*I{j}/(S{j} + I{j})" for j in groups) for i in groups]
    equations = [f"S{i}: a*S{(i - 1) % 40} - (a + {force[i]})*S{i}" for i in groups]
    equations += [f"*I{i}: a*I{(i - 1) % 40} + ({force[i]})*S{i} - (a + g)*I{i}" for i in groups]
    assert found_in(";".join(equations)) == entries(";".join(f"I{i}: ({force[i]})*S{i}" for i in groups))


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("*I: b*W - g*I; *W: x*I - d*W", "cannot tell whether what 'I' gains from W"),
        (SIR + "*I: b*S*I + r*L - g*I; *L: g*I - k*L", "cannot tell whether what 'I' gains from L"),
        (SIR + "*I: b*S*I - g*I; *W: x*I*P - d*W; P: 1 - P", "cannot tell whether what 'W' gains from I"),
        ("S: -f*S; *E: f*S - k*E; *I: k*E - g*I", "finds no term by which E, I cause"),
    ],
)
def test_what_the_equations_do_not_tell_is_not_guessed(equations, message):
    with pytest.raises(ValueError, match=message) as error:
        found_in(equations)
    assert "new_infections = {" in error.value.args[1]


def test_a_gain_that_is_a_transition_by_convention_gets_a_warning():
    states = {"x": (0.01, "b*y*(1 - x) - r*x"), "y": (0, "c*Nv*x - mu*y")}
    parameters = {"b": 0.3, "r": 0.1, "c": 0.2, "Nv": 3, "mu": 0.2}
    with pytest.warns(UserWarning, match=r"c\*Nv\*x, which 'y' gains.*square"):
        assert gsa.load_model(ode(parameters, {"infected": ["x", "y"]}, **states)).r0() == pytest.approx(9)
    stated = {"infected": ["x", "y"], "new_infections": {"x": "b*y*(1 - x)", "y": "c*Nv*x"}}
    assert gsa.load_model(ode(parameters, stated, **states)).r0() == pytest.approx(3)


def test_a_progression_is_no_birth_though_something_else_decays_at_its_rate():
    states = {"S": (1, "mu - u*b*M*S*(I + A) - mu*S"), "E": (0, "u*b*M*S*(I + A) - (k + mu)*E"), "M": (1, "k - k*M")}
    states |= {"I": (0.01, "u*k*E - (g + mu)*I"), "A": (0, "(1 - u)*k*E - (g + mu)*A")}
    model = ode({"mu": 0.01, "u": 0.5, "b": 0.6, "k": 0.2, "g": 0.1}, {"infected": ["E", "I", "A"]}, **states)
    assert gsa.load_model(model).r0() == pytest.approx(0.3 * 0.2 / 0.21 / 0.11)
