"""A model with all its new infections multiplied by one factor, which therefore multiplies R0."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

from gsa.model.equations import Infection, System
from gsa.model.graph import ONE, ZERO, Node, simplified, substitute, symbol, total
from gsa.model.terms import Product, expansion_of

BOOST = symbol("#boost")


@lru_cache(maxsize=64)
def boosted(system: System, infection: Infection) -> System:
    """At a factor of 1 it is the model itself, whether or not each loss of the susceptibles was recognised."""
    expansion = expansion_of(system, infection.new_infections)
    new = dict(infection.new_infections)
    no_infection = dict.fromkeys(map(symbol, infection.infected), ZERO)

    def states_in(product: Product) -> frozenset[str]:
        return expansion.numerator(product).intersection(system.rate)

    infections = defaultdict(list)
    for term in new.values():
        for product in (*expansion.gains(term), *expansion.losses(term)):
            infections[states_in(product)].append(product)

    def of_infection(terms: dict[Product, float]) -> Node:
        return total(
            expansion.node(product) * size
            for product, size in terms.items()
            if states_in(product).intersection(infection.infected)
            and any(product <= whole for whole in infections[states_in(product)])
        )

    def boost(state: str, rate: Node) -> Node:
        if state in infection.infected:
            return new.get(state, ZERO)
        change = of_infection(expansion.gains(rate)) - of_infection(expansion.losses(rate))
        return change - substitute([change], no_infection, simplified)[0]  # which is not 0 for a part of 1 - exp(-x)

    return replace(
        system, rates=tuple(rate + (BOOST - ONE) * boost(state, rate) for state, rate in system.rate.items())
    )
