"""Species, compartments, rules and events, against solutions in closed form."""

from pathlib import Path

import numpy as np
import pytest
from sbml_files import (
    compartment,
    course,
    event,
    function,
    initially,
    math,
    parameter,
    reaction,
    rule,
    sbml,
    sir,
    species,
)
from support import reference, write

import gsa

T = np.arange(5.0)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-12)


def test_an_epidemic_agrees_with_scipy():
    def rates(_, y):
        return [-0.3 * y[0] * y[1] / 1000, 0.3 * y[0] * y[1] / 1000 - 0.1 * y[1]]

    S, I = reference(rates, 40, [990, 10]).sol(np.arange(41))
    close(course(sir(size=3), "I", "recovery", "N", end=40), [I, 3 * 0.1 * I, np.full(41, 1000)])


def test_constants_are_parameters_but_for_a_lone_compartment_of_size_one():
    assert gsa.load_model(sir()).parameters == {"beta": 0.3, "recovery_gamma": 0.1}
    assert gsa.load_model(sir(size=2)).parameters["C"] == 2


@pytest.mark.parametrize(("size", "term"), [(1, "infection"), (1, "beta*S*I/N"), (2, "infection/C"), (2, None)])
def test_a_model_that_extends_it_adds_r0(size, term):
    r0 = {"infected": ["I"]} | ({"new_infections": {"I": term}} if term else {})
    assert gsa.load_model({"extends": sir(size=size), "r0": r0}).r0(beta=0.5) == pytest.approx(5)


def test_an_id_r0_gives_way_only_to_the_derived_one():
    file = sir(parameter("R0", 7))
    assert gsa.load_model(file).parameters["R0"] == 7
    model = gsa.load_study({"model": {"extends": file, "r0": {"infected": ["I"]}}, "ranges": {"R0_": "±1%"}})
    assert "R0 to R0_" in model.warnings[0]


def test_an_initial_assignment_follows_the_starts_that_an_extension_gives():
    close(course({"extends": sir(), "initial": {"I": 510}}, "N"), 1500)


def test_amounts_and_concentrations_in_two_compartments():
    file = sbml(
        compartment("C", 2),
        compartment("D", 5),
        species("A", 'initialAmount="6"'),
        species("B", 'initialConcentration="1"', inside="D", amounts=True),
        species("E", 'initialAmount="8"', boundary=True),
        reaction("move", "A E", "B E E", "k*A*E", k=0.25),
    )
    A = 3 * np.exp(-T / 2)
    close(course(file, "A", "B"), [A, 5 + 6 - 2 * A])
    close(course(file, "A", C=4, E_amount=16), 1.5 * np.exp(-T / 4))


def test_a_compartment_with_no_dimensions_holds_amounts():
    point = compartment(size=None, more='spatialDimensions="0"')
    close(course(sbml(point, species("A", 'initialAmount="6"'), reaction("r", "A", "", "A")), "A"), 6 * np.exp(-T))


@pytest.mark.parametrize("growth", [rule("C", "1", "rate"), rule("C", "2 + time")])
def test_a_growing_compartment_dilutes(growth):
    file = sbml(
        compartment(size=2),
        species("A", 'initialConcentration="3"'),
        species("E", 'initialConcentration="4"', boundary=True),
        parameter("slope"),
        growth,
        reaction("r", "", "A", "1"),
    )
    close(course(file, "A", "E"), [(6 + T) / (2 + T), 8 / (2 + T)])


def test_a_size_may_start_from_a_concentration_within_it():
    elements = [compartment(size=None), species("A", 'initialConcentration="3"'), initially("C", "2*A")]
    close(course(sbml(*elements, rule("C", "1", "rate")), "A"), 18 / (6 + T))


def test_rate_of():
    file = sbml(
        compartment(size=2),
        species("A", 'initialConcentration="3"'),
        parameter("slope"),
        function("f", "lambda(x, rateOf(x))"),
        rule("C", "1", "rate"),
        rule("slope", "f(A)"),
        reaction("r", "", "A", "1"),
    )
    close(course(file, "slope"), -4 / (2 + T) ** 2)


def test_conversion_factors_and_a_stoichiometry_that_varies():
    made = reaction("r", "", "A B", "1").replace('species="A"', 'id="n" species="A"')
    file = sbml(
        compartment(),
        species("A", 'initialAmount="0"'),
        species("B", 'initialAmount="0"', more='conversionFactor="own"'),
        parameter("usual", 3),
        parameter("own", 5),
        rule("n", "2*time"),
        made,
    )
    write(file, Path(file).read_text().replace('<model id="m"', '<model id="m" conversionFactor="usual"'))
    close(course(file, "A", "B", "n"), [3 * T**2, 5 * T, 2 * T])


def test_level_2_with_stoichiometry_math_and_a_unit_of_time():
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model name="Old">
    <listOfUnitDefinitions><unitDefinition id="time"><listOfUnits><unit kind="second" multiplier="86400"/>
    </listOfUnits></unitDefinition></listOfUnitDefinitions>
    <listOfCompartments><compartment id="C" size="2"/></listOfCompartments>
    <listOfSpecies><species id="A" compartment="C" initialAmount="0"/></listOfSpecies>
    <listOfReactions><reaction id="r"><listOfProducts><speciesReference species="A">
    <stoichiometryMath>{math("2*time")}</stoichiometryMath></speciesReference></listOfProducts>
    <kineticLaw>{math("k")}<listOfParameters><parameter id="k" value="3"/></listOfParameters></kineticLaw>
    </reaction></listOfReactions></model></sbml>"""
    close(course(write("old.SBML", text), "A"), 1.5 * T**2)
    assert gsa.load_model("old.SBML")._equations.text["time_unit"] == "day"


def test_level_1():
    text = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="older">
    <listOfCompartments><compartment name="C" volume="2"/></listOfCompartments>
    <listOfSpecies><species name="A" compartment="C" initialAmount="6"/></listOfSpecies>
    <listOfReactions><reaction name="r"><listOfReactants><speciesReference species="A" denominator="2"/>
    </listOfReactants><kineticLaw formula="4*pow(A, 1)"/></reaction></listOfReactions></model></sbml>"""
    close(course(write("older.xml", text), "A"), 3 * np.exp(-T))


def test_an_initial_assignment_takes_time_as_zero_through_rules():
    elements = [parameter("a", 2), parameter("b"), parameter("c"), rule("b", "a + time"), initially("c", "3*b")]
    close(course(sbml(*elements), "b", "c", a=5), [5 + T, np.full(5, 15)])


def test_generated_names_give_way_to_ids():
    file = sbml(
        compartment(),
        species("A", 'initialAmount="0"'),
        *(parameter(name, 1) for name in ("t", "t_", "r_k", "k")),
        reaction("r", "", "A", "k*t*time", k=2),
    )
    assert gsa.load_model(file).parameters == {"t__": 1, "t_": 1, "r_k": 1, "k": 1, "r_k_": 2}
    close(course(file, "A", t__=3), 3 * T**2)


def test_what_is_assumed_is_warned_of():
    file = sbml(
        compartment(size=None),
        species("A", ""),
        parameter("idle"),
        reaction("made", "", "A", "2").replace('stoichiometry="1"', ""),
        reaction("blank", "A", "", None),
        f"<constraint>{math('A < 1')}</constraint>",
    )
    close(course(file, "A"), 2 * T)
    warnings = "\n".join(gsa.load_study({"model": file, "time": {"end": 1}, "outputs": {"A": "A"}}).warnings)
    for words in ("taken as 1: C", "taken as 0: A", "left out: idle", "in: made", "as 0: blank", "not checked"):
        assert words in warnings


CLOCK = [parameter("x", 0), rule("x", "1", "rate"), parameter("y", 0)]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (event("e", "time >= 2", y="x"), [0, 0, 2, 2, 2]),
        (event("e", "time > 2", y="x"), [0, 0, 0, 2, 2]),
        (event("e", "x < 9", y="1"), [0, 0, 0, 0, 0]),
        (event("e", "x < 9", initial="false", y="1"), [1, 1, 1, 1, 1]),
        (event("e", "x > 0.5", delay="2", y="x"), [0, 0, 0, 0.5, 0.5]),
        (event("e", "x > 0.5", delay="2", at_trigger="false", y="x"), [0, 0, 0, 2.5, 2.5]),
        (event("e", "x > 0.5 && x < 1", delay="2", y="1"), [0, 0, 0, 1, 1]),
        (event("e", "x > 0.5 && x < 1", delay="2", persistent="false", y="1"), [0, 0, 0, 0, 0]),
    ],
)
def test_events(change, expected):
    close(course(sbml(*CLOCK, change), "y"), expected)


@pytest.mark.parametrize(("at_trigger", "expected"), [("true", 1.5), ("false", 10)])
def test_simultaneous_events_read_the_values_that_they_ask_for(at_trigger, expected):
    events = event("first", "time >= 1.5", x="10"), event("second", "time >= 1.5", at_trigger=at_trigger, y="x")
    close(course(sbml(*CLOCK, *events), "y")[-1], expected)


def test_a_constant_keeps_the_start_of_a_parameter_that_an_event_sets():
    file = sbml(*CLOCK, parameter("z"), initially("z", "2*y"), event("e", "time >= 2", y="7"))
    close(course(file, "y", "z", y=3), [[3, 3, 7, 7, 7], [6] * 5])


def test_a_jump_in_volume_keeps_amounts():
    file = sbml(
        compartment(size=None),
        species("A", 'initialConcentration="6"'),
        species("B", 'initialConcentration="6"'),
        parameter("scale", 1),
        rule("C", "2*scale"),
        rule("B", "1", "rate"),
        event("e", "time >= 2", scale="4"),
    )
    close(course(file, "A", "B"), [[6, 6, 1.5, 1.5, 1.5], [6, 7, 2, 3, 4]])


def test_a_delayed_concentration_is_that_of_the_trigger_in_the_volume_of_the_firing():
    elements = [compartment(), species("A", 'initialAmount="0"'), rule("C", "1", "rate")]
    file = sbml(*elements, event("e", "time >= 0.5", delay="2", A="time"))
    close(course(file, "A"), [0, 0, 0, 0.5 * 3.5 / 4, 0.5 * 3.5 / 5])
