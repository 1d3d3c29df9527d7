"""The SBML model that is being translated: its elements by id, their names in gsa, and what to tell the user."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gsa.errors import InputError, listed, refuse, suggest
from gsa.model.graph import Node, symbol
from gsa.model.sbml.flattening import flatten
from gsa.model.sbml.loading import load, place


def references(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def has_math(element: Any) -> bool:
    """In Level 3 an element may lack its math, and then has no effect."""
    return element is not None and element.isSetMath()


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


class Source:
    def __init__(self, path: Path, reserved: tuple[str, ...]) -> None:
        self.path = path
        self._document = load(path)
        flatten(self._document, path)
        self.model = self._document.getModel()
        self._warnings: dict[str, list[str]] = defaultdict(list)

        self.elements: dict[str, Any] = {}
        for element in self._with_values():
            if element.getId() in self.elements:
                raise self.refusal(element, f"the id '{element.getId()}' is used twice", "Give each its own id.")
            self.elements[element.getId()] = element
        self.names = set(self.elements) | {"t"}  # all that are taken
        self._renamed = {name: self.new_name(name) for name in ("t", *reserved) if name in self.elements}
        for old, new in self._renamed.items():
            self.warn("An id that has another meaning in gsa is renamed", f"{old} to {new}")
        self._refuse_unsupported()

    def _with_values(self) -> Iterator[Any]:
        model = self.model
        yield from (*model.getListOfCompartments(), *model.getListOfSpecies(), *model.getListOfParameters())
        for reaction in model.getListOfReactions():
            yield reaction
            yield from (reference for reference in references(reaction) if reference.isSetId())

    def _refuse_unsupported(self) -> None:
        model = self.model
        for rule in model.getListOfRules():
            if rule.isAlgebraic() and has_math(rule):
                remedy = "Solve it for one variable, and write that as an assignment rule."
                raise self.refusal(rule, "gsa cannot simulate an algebraic rule", remedy)
        for reaction in model.getListOfReactions():
            if reaction.isSetFast() and reaction.getFast():
                remedy = 'Give it a high rate in its kinetic law, and fast="false".'
                raise self.refusal(reaction, f"gsa cannot simulate the fast reaction '{reaction.getId()}'", remedy)
        for event in model.getListOfEvents():
            if has_math(event.getPriority()):
                remedy = "Remove the priorities. Events at one time then apply in the file's order."
                raise self.refusal(event, "gsa cannot simulate an event priority", remedy)

        reactions = list(model.getListOfReactions())
        has_dynamics = model.getNumRules() or any(reaction.isSetKineticLaw() for reaction in reactions)
        if reactions and not has_dynamics:
            kind = "a flux balance model (package 'fbc')" if model.getPlugin("fbc") else "a map of reactions"
            message = f"no reaction has a kinetic law, so this is {kind}, which has no time course"
            raise refuse(self.path, message, "Give a model with kinetic laws or rate rules.")
        if model.getNumConstraints():
            self.warn("The model's constraints are not checked", f"it has {model.getNumConstraints()}")

    def symbol(self, sbml_id: str) -> Node:
        return symbol(self.name(sbml_id))

    def name(self, sbml_id: str) -> str:
        return self._renamed.get(sbml_id, sbml_id)

    def referred(self, sbml_id: str, user: Any, *kinds: type) -> str:
        """The name for an id that an attribute of `user` gives, and which must be of one of the `kinds`."""
        if not isinstance(self.elements.get(sbml_id), kinds):
            choices = [name for name, element in self.elements.items() if isinstance(element, kinds)]
            what = " or ".join(kind.__name__ for kind in kinds)
            message = f"this {user.getElementName()} refers to '{sbml_id}', which is no {what}"
            raise self.refusal(user, message, suggest(sbml_id, choices, "Correct the id."))
        return self.name(sbml_id)

    def new_name(self, wanted: str) -> str:
        while wanted in self.names:
            wanted += "_"
        self.names.add(wanted)
        return wanted

    def refusal(self, element: Any, message: str, remedy: str) -> InputError:
        return refuse(place(self.path, element), message, remedy)

    def warn(self, sentence: str, subject: str) -> None:
        self._warnings[sentence].append(subject)

    @property
    def warnings(self) -> list[str]:
        return [f"{self.path.name}: {text}: {listed(dict.fromkeys(names))}." for text, names in self._warnings.items()]
