"""One file as libsbml reads it, refused if anything that bears on the time course was not understood."""

import re
from pathlib import Path
from typing import Any

import libsbml

from gsa.errors import QUOTED, InputError, Problem, refuse
from gsa.model.sbml.screening import screened

# comp is flattened. The other two only add functions, and each that gsa lacks is refused where it is used.
_READABLE_PACKAGES = ("comp", "distrib", "l3v2extendedmath")
_DESCRIPTIVE_PACKAGES = ("layout", "render", "groups", "fbc")
_ABOUT_DRAWING = re.compile(r"[Pp]ackage '?(layout|render)")
# The numbers of SBML's validation rules about what only describes a model
_DESCRIPTIVE_RULES = (
    range(10307, 10310),  # metaid and sboTerm
    range(10311, 10314),  # the names of units
    range(10400, 10600),  # annotations, and the consistency of units
    range(10700, 10900),  # SBO terms and notes
    range(20400, 20500),  # definitions of units
    range(21003, 21007),  # the message of a constraint
    range(99401, 99410),  # RDF
    (libsbml.EmptyListElement, libsbml.EmptyListInReaction, libsbml.EmptyListInKineticLaw),
)
_LONGEST_EXPLANATION = 400  # characters


def load(path: Path) -> Any:
    """The SBMLDocument. What is taken from it is valid only while it is kept."""
    file = screened(path)
    document = libsbml.readSBMLFromString(file.text)
    for package in file.required_packages:
        if package not in _READABLE_PACKAGES and document.getLevel() > 2:
            message = f"the model requires the SBML package '{package[:QUOTED]}', which gsa cannot simulate"
            raise refuse(path, message, "Give a model of reactions or rate rules in core SBML.")

    refuse_errors(document, path)
    if document.getModel() is None:
        raise refuse(path, "this SBML file holds no model", "Give one with a <model> element.")
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise refuse(path, "this Level 1 model cannot be converted", "Export it as SBML Level 2 or 3.")
    return document


def refuse_errors(document: Any, path: Path) -> None:
    errors = [document.getError(i) for i in range(document.getNumErrors())]
    if problems := [_problem(error, path) for error in errors if _matters(error)]:
        raise InputError(*problems)


def _matters(error: Any) -> bool:
    if not (error.isError() or error.isFatal()) or error.getPackage() in _DESCRIPTIVE_PACKAGES:
        return False
    is_descriptive = any(error.getErrorId() in rules for rules in _DESCRIPTIVE_RULES)
    return not (is_descriptive or _ABOUT_DRAWING.search(error.getMessage()))


def _problem(error: Any, path: Path) -> Problem:
    """libsbml's message is the rule, its reference, and on the last line what was found."""
    lines = [line.strip() for line in error.getMessage().splitlines() if line.strip()]
    explanation = [line for line in lines if not line.startswith("Reference:")] or [""]
    message = f"invalid SBML: {error.getShortMessage()}. {explanation[-1][:_LONGEST_EXPLANATION]}"
    return Problem(place(path, error), message, "Correct the file, or export it again.")


def place(path: Path, element: Any) -> str:
    return f"{path}:{element.getLine()}" if element.getLine() else str(path)
