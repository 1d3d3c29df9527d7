"""Small SBML files for the tests, and their time courses."""

import libsbml
import numpy as np
from support import write

import gsa

MATHML = 'xmlns="http://www.w3.org/1998/Math/MathML"'
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


def math(formula):
    """MathML, from libsbml's infix notation unless it is MathML already."""
    if formula.startswith("<"):
        return f"<math {MATHML}>{formula}</math>"
    settings = libsbml.L3ParserSettings()
    settings.setParseCollapseMinus(False)
    tree = libsbml.parseL3FormulaWithSettings(formula, settings)
    assert tree is not None, libsbml.getLastParseL3Error()
    return libsbml.writeMathMLToString(tree).partition("?>")[2]


def parameter(name, value=None):
    return f'<parameter id="{name}" constant="false"' + ("/>" if value is None else f' value="{value}"/>')


def compartment(name="C", size=1, more=""):
    return f'<compartment id="{name}" constant="false" {more}' + ("/>" if size is None else f' size="{size}"/>')


def species(name, start, inside="C", amounts=False, boundary=False, more=""):
    flags = f'hasOnlySubstanceUnits="{amounts}" boundaryCondition="{boundary}" constant="false"'
    flags = flags.replace("True", "true").replace("False", "false")
    return f'<species id="{name}" compartment="{inside}" {start} {flags} {more}/>'


def reaction(name, reactants, products, law, **local):
    def side(tag, names):
        entries = (f'<speciesReference species="{each}" stoichiometry="1" constant="true"/>' for each in names.split())
        return f"<{tag}>{''.join(entries)}</{tag}>"

    values = "".join(f'<localParameter id="{key}" value="{value}"/>' for key, value in local.items())
    kinetics = (
        f"<kineticLaw>{math(law)}<listOfLocalParameters>{values}</listOfLocalParameters></kineticLaw>" if law else ""
    )
    sides = side("listOfReactants", reactants) + side("listOfProducts", products)
    return f'<reaction id="{name}" reversible="false">{sides}{kinetics}</reaction>'


def rule(name, formula, kind="assignment"):
    return f'<{kind}Rule variable="{name}">{math(formula)}</{kind}Rule>'


def initially(name, formula):
    return f'<initialAssignment symbol="{name}">{math(formula)}</initialAssignment>'


def function(name, formula):
    return f'<functionDefinition id="{name}">{math(formula)}</functionDefinition>'


def event(name, when, delay=None, at_trigger="true", persistent="true", initial="true", more="", **changes):
    trigger = f'<trigger initialValue="{initial}" persistent="{persistent}">{math(when)}</trigger>'
    wait = f"<delay>{math(delay)}</delay>" if delay else ""
    sets = "".join(f'<eventAssignment variable="{k}">{math(v)}</eventAssignment>' for k, v in changes.items())
    inside = f"{trigger}{wait}{more}<listOfEventAssignments>{sets}</listOfEventAssignments>"
    return f'<event id="{name}" useValuesFromTriggerTime="{at_trigger}">{inside}</event>'


_LISTS = {
    "<function": "FunctionDefinitions",
    "<compartment": "Compartments",
    "<species": "Species",
    "<parameter": "Parameters",
    "<initial": "InitialAssignments",
    ("<assignmentRule", "<rateRule", "<algebraicRule"): "Rules",
    "<constraint": "Constraints",
    "<reaction": "Reactions",
    "<event": "Events",
}


def sbml(*elements, name="m.xml", root="", inside="", after=""):
    """Writes a Level 3 file with each element in its list."""
    lists = {tag: [each for each in elements if each.startswith(start)] for start, tag in _LISTS.items()}
    body = "\n".join(f"<listOf{tag}>\n{''.join(items)}</listOf{tag}>" for tag, items in lists.items() if items)
    head = f'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" {root}>'
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n<model id="m">\n{body}{inside}</model>{after}</sbml>\n'
    return write(name, text)


def sir(*more, size=1, **options):
    return sbml(
        compartment(size=size),
        species("S", 'initialConcentration="990"', more='name="Susceptible"'),
        species("I", 'initialConcentration="10"'),
        species("R", 'initialConcentration="0"'),
        parameter("beta", 0.3),
        parameter("N"),
        initially("N", "S + I + R"),
        reaction("infection", "S I", "I I", "C*beta*S*I/N"),
        reaction("recovery", "I", "R", "C*gamma*I", gamma=0.1),
        *more,
        **options,
    )


def course(model, *outputs, end=4, **changes):
    """Each output at the times 0, 1, ..., `end`."""
    named = {f"y{i}": output for i, output in enumerate(outputs)}
    study = {"model": model, "time": {"end": end, "step": 1}, "set": changes, "outputs": named}
    table = gsa.run(study | {"solver": {"rtol": 1e-9}}).uncertainty
    courses = [np.broadcast_to(table.baseline[table.output == name], end + 1) for name in named]
    return courses[0] if len(courses) == 1 else courses
