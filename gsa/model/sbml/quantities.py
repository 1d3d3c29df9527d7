"""What SBML says of each quantity: its value at the start, and the rule or the reactions that change it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from typing import Any

import libsbml

from gsa.model.graph import ONE, ZERO, Node, number, symbol
from gsa.model.sbml.formulas import minus, negative, over, plus, times
from gsa.model.sbml.mathml import MathReader
from gsa.model.sbml.source import Source, has_math, one_line, references

VARIABLES = (libsbml.Compartment, libsbml.Species, libsbml.Parameter, libsbml.SpeciesReference)


@dataclass
class Quantity:
    """With a `formula` it has that value at all times. Otherwise it keeps its `start`, but for `rate` and events."""

    element: Any
    description: str = ""
    start: Node | None = None
    formula: Node | None = None
    rate: Node | None = None
    # These are for species.
    size: Node | None = None  # of the compartment, if the species' name means a concentration
    unconverted: Node | None = (
        None  # the file's number, if that is an amount and the name a concentration, or the reverse
    )
    inflow: Node | None = None  # the amount that reactions add in a unit of time
    amount: Node | None = None  # the name of the amount, if the concentration is computed from it


class QuantityReader:
    def __init__(self, source: Source, reader: MathReader) -> None:
        self.source = source
        self.reader = reader
        self.quantities = {
            source.name(sbml_id): Quantity(element, one_line(element.getName()) if element.getName() != sbml_id else "")
            for sbml_id, element in source.elements.items()
        }

    def read(self) -> dict[str, Quantity]:
        self._rules()
        self._reactions()
        for name, quantity in self.quantities.items():
            if isinstance(quantity.element, libsbml.Species):
                quantity.size = self._size(quantity.element) if _is_concentration(quantity.element) else None
            if quantity.start is None and quantity.formula is None:
                quantity.start = self._stated_value(name, quantity.element)
        return self.quantities

    def _rules(self) -> None:
        model = self.source.model
        for element in filter(has_math, (*model.getListOfRules(), *model.getListOfInitialAssignments())):
            is_rule = isinstance(element, libsbml.Rule)
            name = self.source.referred(element.getVariable() if is_rule else element.getSymbol(), element, *VARIABLES)
            quantity = self.quantities[name]
            part = "start" if not is_rule else "rate" if element.isRate() else "formula"

            if quantity.formula or getattr(quantity, part) or (part == "formula" and quantity.rate):
                message = f"'{name}' is set by this {element.getElementName()} and by another rule or assignment"
                raise self.source.refusal(element, message, "Remove one of them.")
            setattr(quantity, part, self.reader.read(element))

    def _reactions(self) -> None:
        terms: dict[str, list[tuple[Node, bool]]] = defaultdict(list)
        for reaction in self.source.model.getListOfReactions():
            rate = self.source.symbol(reaction.getId())
            quantity = self.quantities[rate.name]
            quantity.formula = self._kinetic_law(reaction)
            quantity.description = ": ".join(filter(None, [quantity.description, _scheme(reaction)]))
            for species, count, is_gain in self._changes(reaction):
                terms[species].append((rate if count is ONE else times(count, rate), is_gain))

        for name, changes in terms.items():
            quantity = self.quantities[name]
            species = quantity.element
            if species.getBoundaryCondition():
                continue
            if quantity.formula or quantity.rate or species.getConstant():
                message = f"reactions change the species '{name}', although it is constant or has a rule"
                raise self.source.refusal(species, message, 'If they should not, give it boundaryCondition="true".')
            quantity.inflow = _signed_sum(changes)
            if factor := species.getConversionFactor() or self.source.model.getConversionFactor():
                quantity.inflow = times(
                    symbol(self.source.referred(factor, species, libsbml.Parameter)), quantity.inflow
                )

    def _kinetic_law(self, reaction: Any) -> Node:
        law = reaction.getKineticLaw()
        if not has_math(law):
            self.source.warn("These reactions have no kinetic law, so their rate is taken as 0", reaction.getId())
            return ZERO

        local = {}
        for parameter in law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters():
            if parameter.getId() in local:
                message = f"the local parameter '{parameter.getId()}' is declared twice"
                raise self.source.refusal(parameter, message, "Remove one of them.")
            name = self.source.new_name(f"{reaction.getId()}_{parameter.getId()}")
            description = one_line(parameter.getName()) if parameter.getName() != parameter.getId() else ""
            self.quantities[name] = Quantity(parameter, description)
            local[parameter.getId()] = symbol(name)
        return self.reader.read(law, local)

    def _changes(self, reaction: Any) -> list[tuple[str, Node, bool]]:
        """Each species, how many of it one reaction event moves, and whether they are gained. Numbers are netted."""
        changes = []
        net: dict[str, float] = defaultdict(float)
        for position, reference in enumerate(references(reaction)):
            species = self.source.referred(reference.getSpecies(), reference, libsbml.Species)
            is_gain = position >= reaction.getNumReactants()
            count = self._stoichiometry(reaction, reference)
            if count.op == "number":
                net[species] += count.value if is_gain else -count.value
            else:
                changes.append((species, count, is_gain))
        return changes + [(species, number(abs(count)), count > 0) for species, count in net.items() if count]

    def _stoichiometry(self, reaction: Any, reference: Any) -> Node:
        formula = reference.getStoichiometryMath()
        count = self.reader.read(formula) if has_math(formula) else None
        if not reference.isSetId():
            return count or self._stated_count(reaction.getId(), reference)

        name = self.source.symbol(reference.getId())
        quantity = self.quantities[name.name]
        quantity.formula = count or quantity.formula
        quantity.description = (
            quantity.description or f"Stoichiometry of {reference.getSpecies()} in {reaction.getId()}"
        )
        return name

    def _stated_count(self, name: str, reference: Any) -> Node:
        if math.isnan(reference.getStoichiometry()):
            self.source.warn("A stoichiometry is not given, and is taken as 1, in", name)
            return ONE
        return number(reference.getStoichiometry() / reference.getDenominator())

    def _size(self, species: Any) -> Node:
        return symbol(self.source.referred(species.getCompartment(), species, libsbml.Compartment))

    def _stated_value(self, name: str, element: Any) -> Node | None:
        if isinstance(element, libsbml.SpeciesReference):
            return self._stated_count(name, element)
        if isinstance(element, libsbml.Species):
            return self._stated_level(name, element)
        if isinstance(element, libsbml.Parameter):
            return number(element.getValue()) if element.isSetValue() else None

        if element.isSetSize():
            return number(element.getSize())
        if element.getSpatialDimensionsAsDouble() != 0:
            self.source.warn("These compartments have no size, which is taken as 1", name)
        return ONE

    def _stated_level(self, name: str, species: Any) -> Node:
        if species.isSetInitialAmount():
            level = number(species.getInitialAmount())
            convert = over if _is_concentration(species) else None
        elif species.isSetInitialConcentration():
            level = number(species.getInitialConcentration())
            convert = None if _is_concentration(species) else times
        else:
            self.source.warn("These species have no initial value, which is taken as 0", name)
            return ZERO
        if convert is None or level is ZERO:
            return level
        self.quantities[name].unconverted = level
        return convert(level, self._size(species))


def _is_concentration(species: Any) -> bool:
    compartment = species.getModel().getCompartment(species.getCompartment())
    is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
    return not (species.getHasOnlySubstanceUnits() or is_point)


def _signed_sum(terms: list[tuple[Node, bool]]) -> Node:
    first, is_gain = terms[0]
    start = first if is_gain else negative(first)
    return reduce(lambda total, term: (plus if term[1] else minus)(total, term[0]), terms[1:], start)


def _scheme(reaction: Any) -> str:
    """Such as S + I -> 2 I."""

    def term(reference: Any) -> str:
        count = reference.getStoichiometry()
        return reference.getSpecies() if count == 1 or math.isnan(count) else f"{count:g} {reference.getSpecies()}"

    sides = (reaction.getListOfReactants(), reaction.getListOfProducts())
    return " -> ".join(" + ".join(map(term, side)) for side in sides).strip()
