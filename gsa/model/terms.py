"""Expressions multiplied out into terms, to tell whether one occurs in another however each is written."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from gsa.model.equations import System
from gsa.model.graph import ONE, ZERO, Node, apply, names_of, number, total, walk
from gsa.model.summands import long_sums, signed_parts

# A product of atoms with their powers. An atom is a number given to a name, or to a part that cannot be multiplied out.
Product = frozenset[tuple[int, float]]
# Coefficients by product and sign. Gains and losses are kept apart, so that 2*I - I still holds the term 2*I.
Terms = dict[tuple[Product, bool], float]

_MOST_TERMS = 5_000  # a product that would give more is left as one atom
SAME = 1e-9  # coefficients that differ by less than this share are one number, written in two ways
ROUNDING = 1e-12  # a sum that is this far below its own terms is 0 but for rounding
_UNIT: Terms = {(frozenset(), True): 1.0}


class Expansion:
    """The terms of expressions, over one set of atoms. The sums in `whole` are atoms too."""

    def __init__(self, roots: Sequence[Node], whole: Collection[Node] = ()) -> None:
        self._atoms: dict[object, int] = {}
        self._names: dict[int, frozenset[str]] = {}
        self._nodes: dict[int, Node] = {}
        self._terms: dict[Node, Terms] = {ZERO: {}}
        self._inverses: dict[Node, Terms] = {}
        for node in walk(roots, whole.__contains__):
            self._terms[node] = self._whole(node) if node in whole else self._expand(node)

    def wholes(self, node: Node, gain: bool) -> set[Node]:
        """The sums that were left whole, among the factors of the gains or of the losses."""
        atoms = {atom for product, is_gain in self._terms[node] if is_gain == gain for atom, _ in product}
        return {self._nodes[atom] for atom in atoms if self._atoms.get(self._nodes[atom]) == atom}

    def occurs_in(self, part: Node, whole: Node, small: Sequence[str]) -> bool:
        """Whether `part` is among the terms of `whole`, with all its factors but those like (1 - `small`)."""
        terms, all_terms = self._terms[part], self._terms[whole]
        net = _net(terms)
        if not (_is_among(terms, all_terms) or _is_among(net, _net(all_terms))):
            return False
        # x is one term of (1 - p)*x, but not the term that was meant: the rest then takes a multiple of x away.
        gains = [product for product, size in net.items() if size > 0]
        losses = [product for product, size in self._rest(part, whole).items() if size < 0]
        return not any(
            gain < loss and self._names_of([loss - gain]).isdisjoint(small) for gain in gains for loss in losses
        )

    def names_beside(self, part: Node, whole: Node) -> frozenset[str]:
        """The names on which `whole - part` depends."""
        return self._names_of(self._rest(part, whole))

    def gains(self, node: Node) -> dict[Product, float]:
        """The positive terms with their sizes, before any cancels a negative one."""
        return {product: size for (product, gain), size in self._terms[node].items() if gain}

    def losses(self, node: Node) -> dict[Product, float]:
        return {product: size for (product, gain), size in self._terms[node].items() if not gain}

    def names(self, product: Product) -> frozenset[str]:
        return self._names_of([product])

    def numerator(self, product: Product) -> frozenset[str]:
        """The names in the factors with a positive power, those inside a function too."""
        return self._names_of([frozenset(item for item in product if item[1] > 0)])

    def powers(self, product: Product) -> dict[str, float]:
        """The names that are themselves factors, with their powers."""
        return {self._nodes[atom].name: power for atom, power in product if self._nodes[atom].name}

    def node(self, product: Product) -> Node:
        result = ONE
        for atom, power in sorted(product):
            result = result * (self._nodes[atom] if power == 1 else apply("pow", self._nodes[atom], number(power)))
        return result

    def is_drained(self, rate: Node, state: str, agents: Sequence[str]) -> bool:
        """Whether `rate` loses a term that depends on `state` and on one of the `agents`."""
        return bool(self._losses(rate, state, agents))

    def _losses(self, rate: Node, state: str, agents: Sequence[str]) -> list[Product]:
        factors = {product: self.numerator(product) for product in self.losses(rate)}
        return [product for product, names in factors.items() if state in names and not names.isdisjoint(agents)]

    def takes_beside(self, part: Node, whole: Node, giver: Node, source: str, agents: Sequence[str]) -> bool:
        """Whether `whole - part` gains a multiple of a loss of `giver` with `source` and an agent as factors."""
        losses = self._losses(giver, source, agents)
        return any(size > 0 and loss <= gain for gain, size in self._rest(part, whole).items() for loss in losses)

    def _rest(self, part: Node, whole: Node) -> dict[Product, float]:
        return _net(_plus(self._terms[whole], _negative(self._terms[part])))

    def _names_of(self, products: Iterable[Product]) -> frozenset[str]:
        return frozenset().union(*(self._names[atom] for atom in {atom for p in products for atom, _ in p}))

    def _expand(self, node: Node) -> Terms:
        args = [self._terms[arg] for arg in node.args]
        match node.op:
            case "number":
                return {(frozenset(), node.value > 0): abs(node.value)} if node.value else {}
            case "add":
                return _plus(*args)
            case "sub":
                return _plus(args[0], _negative(args[1]))
            case "neg":
                return _negative(args[0])
            case "mul":
                return self._times(*args)
            case "div":
                return self._times(args[0], self._inverse(node.args[1]))
            case "pow" if abs(node.args[1].value) in (1, 2, 3, 4):
                exponent = int(node.args[1].value)
                base = args[0] if exponent > 0 else self._inverse(node.args[0])
                result = _UNIT
                for _ in range(abs(exponent)):
                    result = self._times(result, base)
                return result
        return self._atom(node.op, args, node)

    def _inverse(self, node: Node) -> Terms:
        if node in self._inverses:
            return self._inverses[node]
        if node.op in ("mul", "div"):  # 1/(a*b) is (1/a)*(1/b), even where a and b are sums
            for part in walk([node], lambda part: part.op not in ("mul", "div") or part in self._inverses):
                if part.op in ("mul", "div") and part not in self._inverses:
                    a, b = part.args
                    second = self._inverse(b) if part.op == "mul" else self._terms[b]
                    self._inverses[part] = self._times(self._inverse(a), second)
            return self._inverses[node]
        terms = self._terms[node]
        if len(terms) != 1 or not all(terms.values()):
            terms = self._atom("sum", [terms], node)
        inverse = {(frozenset((a, -n) for a, n in product), gain): 1 / size for (product, gain), size in terms.items()}
        return self._inverses.setdefault(node, inverse)

    def _whole(self, node: Node) -> Terms:
        atom = self._atoms.setdefault(node, len(self._atoms))
        self._names[atom], self._nodes[atom] = frozenset(names_of(node)), node
        return {(frozenset([(atom, 1)]), True): 1.0}

    def _atom(self, op: str, args: list[Terms], node: Node | None = None) -> Terms:
        """`node` is the expression that the atom stands for. Without it, that is the sum of the one argument."""
        nets = [_net(arg) for arg in args]
        name = node.name if node and not args else ""
        key = (
            op,
            name or (node and node.data) or "",
            *(frozenset((product, f"{size:.12g}") for product, size in net.items()) for net in nets),
        )
        atom = self._atoms.setdefault(key, len(self._atoms))
        if atom not in self._names:
            self._names[atom] = frozenset([name]) if name else self._names_of(p for net in nets for p in net)
            self._nodes[atom] = node or total(self.node(product) * size for product, size in nets[0].items())
        return {(frozenset([(atom, 1)]), True): 1.0}

    def _times(self, a: Terms, b: Terms) -> Terms:
        if len(a) * len(b) > _MOST_TERMS:
            a, b = (self._atom("sum", [terms]) if len(terms) > 1 else terms for terms in (a, b))
        result: Terms = defaultdict(float)
        for (first, first_gain), first_size in a.items():
            for (second, second_gain), second_size in b.items():
                powers = dict(first)
                for atom, power in second:
                    powers[atom] = powers.get(atom, 0) + power
                product = frozenset(item for item in powers.items() if item[1])
                result[product, first_gain == second_gain] += first_size * second_size
        return dict(result)


@lru_cache(maxsize=16)
def expansion_of(system: System, parts: tuple[tuple[str, Node], ...] = ()) -> Expansion:
    """Of the rates, and of `parts` that should occur in the rates of their states.

    A long sum that multiplies a state, as a force of infection does, would give a term for each pair of groups. It is
    left whole if that hides no match: if it is both lost and gained, and a part has it where its rate does. A head
    count need only be lost, as it is in deaths from crowding.
    """
    roots = [*system.rates, *(part for _, part in parts)]
    opened: set[Node] = set()
    while True:
        expansion = Expansion(roots, whole := long_sums(roots, system.rate, opened))
        gained, lost = ({s for rate in system.rates for s in expansion.wholes(rate, gain)} for gain in (True, False))
        unmatched = gained ^ lost
        if gained <= lost:
            unmatched = {node for node in unmatched if any(part.args for _, part in signed_parts(node))}
        for state, part in parts:
            unmatched |= expansion.wholes(part, True) ^ expansion.wholes(system.rate[state], True)
        if not unmatched & whole:
            return expansion
        opened |= unmatched


def _is_among(some: Mapping[Any, float], others: Mapping[Any, float]) -> bool:
    return all(math.isclose(size, others.get(key, 0), rel_tol=SAME) for key, size in some.items())


def _plus(a: Terms, b: Terms) -> Terms:
    return a | {key: a.get(key, 0) + size for key, size in b.items()}


def _negative(terms: Terms) -> Terms:
    return {(product, not gain): size for (product, gain), size in terms.items()}


def _net(terms: Terms) -> dict[Product, float]:
    pairs = {product: (terms.get((product, True), 0), terms.get((product, False), 0)) for product, _ in terms}
    return {p: gain - loss for p, (gain, loss) in pairs.items() if not math.isclose(gain, loss, rel_tol=ROUNDING)}
