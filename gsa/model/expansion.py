"""An expression with indices and sums, written out in the elements of its arrays."""

import itertools
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial, reduce

from gsa.errors import listed
from gsa.files.names import as_declared
from gsa.model.graph import ONE, ZERO, Node, apply, names_in, number, symbol, walk
from gsa.model.groups import Cell, Dimension, Groups, Index, OutOfRange, Shape, unquoted
from gsa.model.parser import Parsed, parse
from gsa.model.shorthand import spelt_out
from gsa.model.tokens import ExpressionError

_JOINED_BY = {"sum": "add", "sum_over": "add", "min_over": "min", "max_over": "max"}
_SHORT_CUTS = {"and": False, "or": True}  # the truth of the first argument that leaves the second unused
_COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
_ARITHMETIC = ("add", "sub", "mul", "div")

_Part = Node | OutOfRange


class Expander:
    def __init__(self, groups: Groups, declared: Collection[str], parsed: Parsed) -> None:
        self.groups = groups
        self.declared = declared
        self.parsed = parsed
        self._elements: dict[tuple[object, ...], Node] = {}

    def size(self) -> int:
        """The operations of the expression, once it is written out."""
        sizes: dict[Node, int] = {}
        for node in walk([self.parsed.syntax], lambda node: node.op == "element"):
            sizes[node] = 1 + sum(sizes.get(arg, 0) for arg in node.args)
            if node.op in _JOINED_BY:
                sizes[node] = (1 + sizes[node.args[0]]) * math.prod(map(len, self._dimensions(node)))
        return sizes[self.parsed.syntax]

    def expand(self, cell: Cell) -> Node:
        result = self._expand(self.parsed.syntax, cell)
        if isinstance(result, OutOfRange):
            raise result
        return result

    @contextmanager
    def _at(self, node: Node) -> Iterator[None]:
        try:
            yield
        except ExpressionError as error:
            error.span = self.parsed.spans.get(node)
            raise

    def _expand(self, root: Node, cell: Cell) -> _Part:
        parts: dict[Node, _Part] = {}
        for node in _outside_brackets(root):
            op = node.op
            if op == "element":
                parts[node] = self._element(node, cell)
            elif op in _ARITHMETIC:  # the bulk of a large model, so it goes the shortest way
                a, b = parts[node.args[0]], parts[node.args[1]]
                parts[node] = apply(op, a, b) if type(a) is Node and type(b) is Node else _applied(op, [a, b])
            elif op in _JOINED_BY:
                parts[node] = self._joined(node, cell)
            elif op in ("name", "data"):
                try:
                    parts[node] = self._name(node, cell)
                except ExpressionError as error:
                    error.span = self.parsed.spans.get(node)
                    raise
            elif op in _COMPARISONS and cell.indices:
                left, right = node.args
                with self._at(node):
                    a = _compared(left, right, cell, self.declared) or parts[left]
                    b = _compared(right, left, cell, self.declared) or parts[right]
                parts[node] = _applied(op, [a, b])
            else:
                parts[node] = _applied(op, [parts[arg] for arg in node.args]) if node.args else node
        return parts[root]

    def _name(self, node: Node, cell: Cell) -> Node:
        name = node.name
        if name in cell.indices:
            return number(cell.indices[name].position + 1)
        if shape := self.groups.arrays.get(name):
            if shape.dimensions != tuple(index.dimension for index in cell.element):
                indexed = f"{name}[{', '.join('ijklmn'[: len(shape.dimensions)])}]"
                remedy = f"Write an element, such as {shape.elements[0]} or {indexed}; or sum({name}) for the total."
                raise ExpressionError(f"'{name}' has an element for each {shape.over}", remedy)
            return symbol(shape.element([index.position for index in cell.element]))
        if name in self.declared or (name and not self.groups.is_label(name)):
            return node
        return self._label(name or unquoted(node.data.decode()), cell)

    def _label(self, label: str, cell: Cell) -> Node:
        """Its position, for a comparison with an index."""
        dimensions = [index.dimension for index in cell.indices.values()]
        positions = {dimension.position[label] for dimension in dimensions if label in dimension.position}
        if len(positions) != 1:
            kind = "several" if positions else "none"
            message = f"'{label}' is a label of {kind} of the indices here" if dimensions else f"'{label}' has no value"
            raise ExpressionError(message, 'A label goes in brackets, as in I["65+"], or beside an index: i == "65+".')
        return number(positions.pop() + 1)

    def _element(self, node: Node, cell: Cell) -> _Part:
        key = (node, *map(cell.indices.get, _names_in_subscripts(node)))
        if known := self._elements.get(key):
            return known

        array, *subscripts = node.args
        try:
            with self._at(node):
                shape = self._shape(array.name, len(subscripts))
                pairs = zip(shape.dimensions, subscripts, strict=True)
                positions = [position(self.groups, over, text.data.decode(), cell) for over, text in pairs]
        except OutOfRange as error:
            return error
        self._elements[key] = symbol(shape.element(positions))
        return self._elements[key]

    def _shape(self, name: str, subscripts: int) -> Shape:
        if name not in self.groups.arrays:
            remedy = "Leave out the square brackets, or declare it over a dimension. To multiply, write *(...)."
            raise ExpressionError(f"'{name}' is not an array", remedy)
        self.groups.arrays[name].require_subscripts(subscripts)
        return self.groups.arrays[name]

    def _dimensions(self, node: Node) -> tuple[Dimension, ...]:
        """Those that a sum runs over."""
        if node.op != "sum":
            return tuple(self._dimension_of(loop) for loop in node.args[2:])

        names = (part.name for part in _outside_brackets(node.args[0]))
        shapes = [self.groups.arrays[name] for name in names if name in self.groups.arrays]
        with self._at(node):
            if not shapes:
                remedy = "Write sum(I), or sum(I[j] for j in age). A total over time is integral(x)."
                raise ExpressionError("this sum has no whole array, and no loop", remedy)
            if len({shape.dimensions for shape in shapes}) > 1:
                message = f"{listed(shape.name for shape in shapes)} are not over the same dimensions"
                raise ExpressionError(
                    message, "Write the indices, as in sum(w[i]*I[i, p] for i in age for p in patch)."
                )
        return shapes[0].dimensions

    def _dimension_of(self, loop: Node) -> Dimension:
        with self._at(loop):
            require_free(loop.args[0].name, self.declared)
            return self.groups.dimension(loop.args[1].name)

    def _joined(self, node: Node, cell: Cell) -> _Part:
        terms: list[Node] = []
        for inner in self._cells(node, cell):
            term = self._term(node, inner)
            if isinstance(term, OutOfRange):
                return term
            if term is not None:
                terms.append(term)

        op = _JOINED_BY[node.op]
        if not terms and op != "add":
            return OutOfRange(f"this {op} has no terms", "Change its condition.", self.parsed.spans.get(node))
        return reduce(partial(apply, op), terms) if terms else ZERO

    def _cells(self, node: Node, outer: Cell) -> Iterator[Cell]:
        dimensions = self._dimensions(node)
        names = [loop.args[0].name for loop in node.args[2:]]
        for loop, name in zip(node.args[2:], names, strict=True):
            if name in outer.indices or names.count(name) > 1:
                message = f"the index '{name}' is already in use here"
                raise ExpressionError(message, "Give this loop another letter.", self.parsed.spans.get(loop))

        for indices in itertools.product(*([Index(over, i) for i in range(len(over))] for over in dimensions)):
            if names:
                yield Cell({**outer.indices, **dict(zip(names, indices, strict=True))}, outer.element)
            else:
                yield Cell(outer.indices, indices)

    def _term(self, node: Node, cell: Cell) -> _Part | None:
        """None if the filter leaves it out."""
        is_filtered = node.op != "sum" and node.args[1] is not ONE
        condition = self._expand(node.args[1], cell) if is_filtered else ONE
        if condition is ZERO:
            return None
        if node.op != "sum_over" and isinstance(condition, Node) and condition.op != "number":
            message = "this condition may depend on indices only"
            raise ExpressionError(
                message, "Write if(condition, x, otherwise) as the term.", self.parsed.spans.get(node)
            )
        term = self._expand(node.args[0], cell)
        if is_filtered:
            term = _applied("if", [condition, term, ZERO])
        return None if term is ZERO and node.op == "sum_over" else term


def _compared(side: Node, other: Node, cell: Cell, declared: Collection[str]) -> Node | None:
    """The position of an index that is compared with one of a wider dimension, where they go by their labels."""
    index = cell.indices.get(side.name)
    if index is None:
        return None
    if wider := cell.indices.get(other.name):
        return number(index.within(wider.dimension).position + 1)

    dimension = index.dimension
    label = other.name or f"{other.value:g}"
    if label in dimension.position and (label in declared or other.value > len(dimension)):
        meaning = "a name of the model" if other.name else f"beyond its last position, {len(dimension)}"
        message = f"'{label}' is a label of {dimension.name}, but with no quotes it is {meaning}"
        raise ExpressionError(message, f'For the label, write "{label}" in quotes. Otherwise write {label} + 0.')
    return None


def _applied(op: str, args: list[_Part]) -> _Part:
    first = args[0]
    if isinstance(first, Node) and not math.isnan(first.value):
        if op == "if":
            return args[1] if first.value else args[2]
        if _SHORT_CUTS.get(op) is bool(first.value):
            return number(bool(first.value))
    for arg in args:
        if isinstance(arg, OutOfRange):
            return arg
    return spelt_out(op, *args)  # type: ignore[arg-type]


@lru_cache(maxsize=1024)
def _outside_brackets(root: Node) -> list[Node]:
    return walk([root], lambda node: node.op == "element" or node.op in _JOINED_BY)


@lru_cache(maxsize=1024)
def _arithmetic(subscript: str) -> Parsed | None:
    try:
        return parse(subscript, declared=None)
    except ExpressionError:
        return None


@lru_cache(maxsize=1024)
def _names_in_subscripts(element: Node) -> list[str]:
    parsed = (_arithmetic(subscript.data.decode()) for subscript in element.args[1:])
    return names_in(each.syntax for each in parsed if each)


def require_free(index: str, declared: Collection[str]) -> None:
    if as_declared(index, declared) in declared:
        raise ExpressionError(f"'{index}' is a name of the model, so it cannot be an index", "Use another letter.")


def position(groups: Groups, dimension: Dimension, subscript: str, cell: Cell) -> int:
    """A subscript is an index, a whole number, a label, or arithmetic on indices."""
    if index := cell.indices.get(subscript):
        return _matching(dimension, index, subscript)
    if (found := dimension.find(subscript)) is not None:
        return found

    parsed = _arithmetic(subscript)
    if parsed is None or not any(name in cell.indices for name in parsed.names) and parsed.names:
        error = dimension.no_label(subscript)
        error.remedy += " An index must be named in the entry's key, or by a loop."
        raise error
    for name in parsed.names:
        if name not in cell.indices and not groups.is_label(name):
            remedy = "To choose by a parameter, write sum((j == n)*I[j] for j in age)."
            raise ExpressionError(f"a subscript may use indices and numbers only, but this has '{name}'", remedy)
    beside = Cell({name: index.within(dimension) for name, index in cell.indices.items()})  # I[i + 1] follows I[i]
    return dimension.at(Expander(groups, (), parsed).expand(beside).value, subscript)


def _matching(dimension: Dimension, index: Index, name: str) -> int:
    """An index of another dimension goes by its label."""
    if index.dimension is dimension:
        return index.position
    if dimension.has_all_of(index.dimension):
        return dimension.position[index.label]
    message = f"'{name}' runs over {index.dimension.name}, but this subscript is for {dimension.name}"
    if not index.dimension.is_counted and index.dimension.has_all_of(dimension):
        if index.label in dimension.position:
            return dimension.position[index.label]
        raise OutOfRange(message, f"It has no '{index.label}'. Leave that out with a condition on the index.")
    raise ExpressionError(message, f"Check the order of the subscripts. If you mean its position, write {name} + 0.")
