"""The quantities as gsa holds them: which vary, which species are counted in amounts, and the rate of each."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import libsbml

from gsa.errors import refuse
from gsa.model.graph import ONE, TIME, ZERO, Node, names_in, substitute, symbol
from gsa.model.sbml.formulas import minus, over, times
from gsa.model.sbml.mathml import MathReader
from gsa.model.sbml.quantities import Quantity, QuantityReader
from gsa.model.sbml.source import Source


def dependents(names: Iterable[str], uses: Mapping[str, Iterable[str]]) -> set[str]:
    """The `names`, and all that use them, directly or through others."""
    users = defaultdict(list)
    for user, used in uses.items():
        for name in used:
            users[name].append(user)

    found = set(names)
    frontier = list(found)
    while frontier:
        fresh = set(users[frontier.pop()]) - found
        found |= fresh
        frontier.extend(fresh)
    return found


class Dynamics:
    """`jumping` are the names that events set. Every formula of the model is read before `settle` is called."""

    def __init__(self, source: Source, reader: MathReader) -> None:
        self.source = source
        self.reader = reader
        self.quantities = QuantityReader(source, reader).read()
        self.jumping: set[str] = set()
        self.varying: set[str] = set()
        self.concentrations: dict[Node, Node] = {}  # at the start, of species that are counted in amounts

    def settle(self, jumping: Iterable[str]) -> None:
        self.jumping = set(jumping)
        self.varying = self._varying()
        self._fix_nominal_compartment()
        for name, quantity in list(self.quantities.items()):
            if isinstance(quantity.element, libsbml.Species) and not (quantity.formula or quantity.rate):
                self._settle_species(name, quantity)
        self._define_rates()

    def _varying(self) -> set[str]:
        driven = [name for name, quantity in self.quantities.items() if quantity.rate or quantity.inflow]
        rates = [name for name, _ in self.reader.rates.values()]
        uses = {name: names_in(filter(None, [q.formula or q.size])) for name, q in self.quantities.items()}
        return dependents(["t", *driven, *rates, *self.jumping], uses)

    def _fix_nominal_compartment(self) -> None:
        """SBML makes a model name a compartment. A lone one of size 1 is no parameter that anyone means to vary."""
        if self.source.model.getNumCompartments() != 1:
            return
        name = self.source.name(self.source.model.getCompartment(0).getId())
        compartment = self.quantities[name]
        if compartment.start is not ONE or name in self.varying:
            return

        compartment.formula = ONE
        for quantity in self.quantities.values():
            if quantity.unconverted and not quantity.inflow:
                quantity.start, quantity.unconverted = quantity.unconverted, None

    def _settle_species(self, name: str, species: Quantity) -> None:
        level = species.unconverted
        if species.size and species.size.name in self.varying:
            self._count_in_amounts(name, species, species.size, level)
        elif species.inflow:
            species.rate = over(species.inflow, species.size) if species.size else species.inflow
        elif level and species.start and name not in self.jumping:
            # The number in the file becomes a parameter, so that it can have a range.
            kind = "amount" if species.size else "concentration"
            stated = self._add(f"{name}_{kind}", Quantity(None, f"The {kind} of {name}", start=level))
            species.start = (over if species.size else times)(stated, species.start.args[1])

    def _count_in_amounts(self, name: str, species: Quantity, size: Node, amount: Node | None) -> None:
        """A change of volume keeps the amount, and so changes the concentration."""
        assert species.start
        if amount is None:
            self.concentrations[symbol(name)] = species.start
            amount = ZERO if species.start is ZERO else times(species.start, size)

        counted = Quantity(None, f"The amount of {name}", start=amount, rate=species.inflow)
        species.amount = self._add(f"{name}_amount", counted)
        species.formula = over(species.amount, size)
        if name in self.jumping:
            self.jumping.add(species.amount.name)

    def _add(self, wanted: str, quantity: Quantity) -> Node:
        name = self.source.new_name(wanted)
        self.quantities[name] = quantity
        return symbol(name)

    def add_memory(self, wanted: str, description: str) -> Node:
        """A state that only events change."""
        return self._add(wanted, Quantity(None, description, start=ZERO, rate=ZERO))

    def _define_rates(self) -> None:
        for target, (name, user) in self.reader.rates.items():
            self.quantities[name] = Quantity(None, f"The rate of change of {target}", formula=self._rate(target, user))

    def _rate(self, name: str, user: object) -> Node:
        quantity = self.quantities.get(name)
        if quantity is None or name not in self.varying:
            return ONE if name == "t" else ZERO
        if quantity.amount and quantity.size:
            inflow = quantity.inflow or ZERO
            growth = self._rate(quantity.size.name, user)
            return over(inflow if growth is ZERO else minus(inflow, times(symbol(name), growth)), quantity.size)
        if quantity.formula:
            message = f"rateOf needs the rate of '{name}', which is set by an assignment rule or is a reaction"
            raise self.source.refusal(user, message, "SBML does not allow that. Write out the derivative.")
        return quantity.rate or ZERO

    @cached_property
    def formulas(self) -> dict[str, Node]:
        return {name: quantity.formula for name, quantity in self.quantities.items() if quantity.formula}

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        return {name: names_in([formula]) for name, formula in self.formulas.items()}

    @cached_property
    def diluted(self) -> dict[str, Node]:
        """The concentrations that have rate rules, in compartments whose sizes can jump; each with that size."""
        can_jump = dependents(self.jumping, self.uses)
        return {name: q.size for name, q in self.quantities.items() if q.rate and q.size and q.size.name in can_jump}

    def changed_by(self, changes: dict[Node, Node]) -> dict[Node, Node]:
        """The `changes`, and the value that each formula which they affect has after them."""
        affected = dependents((name.name for name in changes), self.uses)
        formulas = {name: formula for name, formula in self.formulas.items() if name in affected}
        values = dict(changes)
        for name in self._in_order_of_use(formulas):
            values[symbol(name)] = substitute([formulas[name]], values)[0]
        return values

    def starts(self) -> dict[str, Node]:
        """The start of each quantity that has no formula. Names in it mean their own starts, and it has no `t`."""
        stated = {name: q.start for name, q in self.quantities.items() if q.start and not q.formula}
        # A stated concentration stands for itself, or a size that starts from it would be in a circle with the amount.
        concentrations = {name.name: start for name, start in self.concentrations.items()}
        everything = stated | self.formulas | concentrations
        inlined = dependents(["t", *concentrations], self.uses)

        values = {TIME: ZERO}
        for name in self._in_order_of_use(everything):
            if name in inlined:
                values[symbol(name)] = substitute([everything[name]], values)[0]
        return dict(zip(stated, substitute(list(stated.values()), values), strict=True))

    def _in_order_of_use(self, formulas: Mapping[str, Node]) -> list[str]:
        uses = {name: [used for used in names_in([formula]) if used in formulas] for name, formula in formulas.items()}
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            message = f"the rules and initial values form a circle: {' -> '.join(error.args[1][::-1])}"
            raise refuse(self.source.path, message, "Give one of them without the others.") from None
