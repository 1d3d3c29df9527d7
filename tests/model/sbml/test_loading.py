"""Files as people save them, submodels, and all that is refused."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pytest
from sbml_files import (
    COMP,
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
from support import imported_by, model_refusal, write

import gsa
from gsa import limits

X, Y = parameter("x", 1), parameter("y")
A = [compartment(), species("A", 'initialAmount="1"')]


def edited(file, old, new):
    text = Path(file).read_text(encoding="utf-8")
    assert old in text
    return write(file, text.replace(old, new))


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ([X, Y, rule("y", "delay(x, 1)")], "the delay function"),
        ([X, Y, function("f", "lambda(a, delay(a, 1))"), rule("y", "f(x)")], "the delay function"),
        ([X, f"<algebraicRule>{math('x - 1')}</algebraicRule>"], "an algebraic rule"),
        ([X, event("e", "time > 1", more=f"<priority>{math('1')}</priority>", x="2")], "an event priority"),
        ([*A, reaction("r", "A", "", None)], "no reaction has a kinetic law"),
        ([X, Y, rule("x", "y", "rate")], "the parameter 'y' has no value"),
        ([X, Y, rule("y", "xx")], "unknown id 'xx'"),
        ([X, Y, rule("y", "f(x)")], "unknown function 'f'"),
        ([X, Y, function("f", "lambda(a, a)"), rule("y", "f(x, x)")], "takes 1 argument(s), not 2"),
        ([X, Y, function("f", "lambda(a, f(a))"), rule("y", "f(x)")], "calls itself"),
        ([X, X], "the id 'x' is used twice"),
        ([X, rule("z", "1")], "refers to 'z'"),
        ([species("A", 'initialAmount="1"')], "refers to 'C', which is no Compartment"),
        ([*A, reaction("r", "B", "", "1")], "refers to 'B', which is no Species"),
        ([X, rule("x", "1", "rate"), rule("x", "2")], "another rule"),
        ([X, initially("x", "1"), rule("x", "2")], "another rule"),
        ([X, rule("x", "2"), event("e", "time > 1", x="3")], "an assignment rule or the same event"),
        ([*A, rule("A", "1", "rate"), reaction("r", "A", "", "1")], "although it is constant or has a rule"),
        ([X, Y, initially("x", "y"), rule("y", "x")], "form a circle"),
        ([X, Y, rule("x", "rateOf(x)", "rate")], "form a circle"),
        ([X, Y, rule("x", "time"), rule("y", "rateOf(x)")], "rateOf needs the rate of 'x'"),
        ([parameter("x", "1,5")], "invalid SBML"),
        ([X.replace("value", "valeu")], "valeu"),
        ([Y, rule("y", "<cn>1,5</cn>")], "'1,5' is not a decimal number"),
        ([Y, rule("y", '<cn type="integer">1.5</cn>')], "'1.5' is not a decimal number"),
        ([Y, rule("y", '<cn type="integer" base="16">10</cn>')], "'10' is not a decimal number"),
        ([Y, rule("y", "<apply><root/><cn>8</cn><degree><cn>3</cn></degree></apply>")], "after the argument"),
        ([Y, rule("y", "<piecewise><otherwise><pi/></otherwise><piece><pi/><true/></piece></piecewise>")], "the last"),
        ([Y, rule("y", "<apply><sin/>" * 2000 + "<pi/>" + "</apply>" * 2000)], "nested deeper than the limit"),
        ([Y, rule("y", "<apply><plus/>" + "<pi/>" * limits.SBML_TERMS + "</apply>")], "terms in a row"),
    ],
)
def test_refusals_name_the_cause(elements, words):
    message = model_refusal(sbml(*elements))
    assert message.startswith("m.xml") and words in message


def test_a_fast_reaction_is_refused_at_its_line():
    file = sbml(*A, reaction("r", "A", "", "A").replace("<reaction", '<reaction fast="true"'))
    edited(edited(file, "version2/core", "version1/core"), 'version="2"', 'version="1"')
    edited(file, "<listOfProducts></listOfProducts>", "")
    line = Path(file).read_text().partition("<reaction")[0].count("\n") + 1
    assert f"m.xml:{line}: gsa cannot simulate the fast reaction 'r'" in model_refusal(file)


@pytest.mark.parametrize("package", ["qual", "spatial", "arrays"])
def test_a_package_is_refused_only_if_it_is_required(package):
    root = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{package}/version1" p:required="true"'
    assert f"requires the SBML package '{package}'" in model_refusal(sbml(X, root=root))
    optional = root.replace(package, "groups").replace("true", "false")
    assert gsa.load_model(sbml(X, root=optional)).parameters == {"x": 1}


def test_a_random_function_is_refused():
    root = 'xmlns:distrib="http://www.sbml.org/sbml/level3/version1/distrib/version1" distrib:required="true"'
    assert "the function 'normal'" in model_refusal(sbml(Y, initially("y", "normal(0, 1)"), root=root))


def test_functions_that_would_expand_without_end_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "SBML_OPERATIONS", 1000)
    functions = [function(f"f{i + 1}", f"lambda(x, f{i}(f{i}(x)))") for i in range(60)]
    file = sbml(function("f0", "lambda(x, x + 1)"), *functions, X, Y, rule("y", "f60(x)"))
    assert "limit of 1,000 operations" in model_refusal(file)


def test_errors_in_what_only_describes_the_model_do_not_matter():
    described = '<parameter id="x" value="1" constant="true" metaid="1" sboTerm="none" units="2 m">'
    described += "<notes>plain</notes><annotation><a/></annotation></parameter>"
    assert gsa.load_model(sbml(described)).parameters == {"x": 1}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "m.xml:1: this is not valid XML"),
        (b"title = 'TOML'", "m.xml:1: this is not valid XML"),
        (b"<sbml>\n<model>\n</sbml>", "m.xml:3: this is not valid XML: mismatched tag"),
        (b"<!DOCTYPE html>\n<html></html>", "its first element is <html>"),
        (b"<sedML/>", "its first element is <sedML>"),
        (b"<sbml/>", "invalid SBML"),
        (b'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"/>', "holds no model"),
        (gzip.compress(b"<sbml/>"), "an archive"),
        (bytes(range(256)), "m.xml"),
        (b'<!DOCTYPE sbml [<!ENTITY a SYSTEM "other.txt">]><sbml>&a;</sbml>', "gsa never reads"),
        (b'<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml>&b;</sbml>', "gsa never reads"),
        (b'<!DOCTYPE sbml SYSTEM "other.txt"><sbml/>', "gsa never reads"),
    ],
)
def test_what_is_not_sbml(data, words):
    write("other.txt", "not to be read")
    Path("m.xml").write_bytes(data)
    assert words in model_refusal("m.xml")


def test_a_file_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "SBML_BYTES", 100)
    assert "larger than the limit" in model_refusal(sir())


@pytest.mark.parametrize(
    ("declared", "saved", "title"),
    [
        ("UTF-8", "utf-8-sig", "Müller β"),
        ("UTF-16", "utf-16", "Müller β"),
        ("UTF-8", "utf-16", "Müller β"),
        ("UTF-16", "utf-8", "Müller β"),
        ("ISO-8859-1", "latin-1", "Müller"),
        ("UTF-8", "cp1252", "Müller"),
        ("Shift_JIS", "shift_jis", "感染"),
        ("no-such-thing", "cp1252", "Müller"),
    ],
)
def test_encodings(declared, saved, title):
    text = Path(sbml(X)).read_text().replace("UTF-8", declared).replace('id="m"', f'name="{title}"')
    Path("m.xml").write_bytes(("\n" + text).replace("\n", "\r\n").encode(saved))
    assert gsa.load_model("m.xml")._equations.text["title"] == title


def submodels(**models):
    entries = "".join(f'<comp:submodel comp:id="{name}" comp:modelRef="{model}"/>' for name, model in models.items())
    return f"<comp:listOfSubmodels>{entries}</comp:listOfSubmodels>"


def including(source, name="m.xml"):
    external = f'<comp:externalModelDefinition comp:id="other" comp:source="{source}" comp:modelRef="m"/>'
    library = f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>"
    return sbml(name=name, root=COMP, inside=submodels(part="other"), after=library)


def decay(name, rate):
    return sbml(parameter("x", 1), rule("x", f"-{rate}*x", "rate"), name=name)


@pytest.mark.parametrize("folder", ["models", "my modèls #1"])
def test_external_models_are_found_beside_the_file_that_names_them(folder):
    decay(f"{folder}/parts/inner.xml", 2)
    including("inner.xml", f"{folder}/parts/middle.xml")
    decay("parts/middle.xml", 9)
    values = course(including("parts/middle.xml", f"{folder}/top.xml"), "part__part__x")
    np.testing.assert_allclose(values, np.exp(-2 * np.arange(5)), rtol=1e-6)

    decay("inner.xml", 9)
    assert "both beside this one and in the current folder" in model_refusal(f"{folder}/top.xml")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("urn:example:model", "gsa fetches nothing"),
        ("missing.xml", "is not a file here"),
        ("m.xml", "a submodel of itself"),
        ("entities.xml", "entities.xml:1: this DOCTYPE"),
    ],
)
def test_external_models_that_are_refused(source, words):
    write("entities.xml", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml/>')
    assert words in model_refusal(including(source))


def test_submodels_that_multiply_are_counted_before_they_are_made():
    levels = [f'<comp:modelDefinition id="d{i + 1}">{submodels(a=f"d{i}", b=f"d{i}")}' for i in range(40)]
    definitions = "</comp:modelDefinition>".join(['<comp:modelDefinition id="d0">', *levels, ""])
    library = f"<comp:listOfModelDefinitions>{definitions}</comp:listOfModelDefinitions>"
    assert "limit of 100,000 elements" in model_refusal(sbml(root=COMP, inside=submodels(a="d40"), after=library))


def test_without_libsbml_the_extra_is_named(monkeypatch):
    file = sir()
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert "epigsa[sbml]" in model_refusal(file)


def test_a_model_in_toml_does_not_import_libsbml():
    assert "libsbml" not in imported_by("check", "seir")
