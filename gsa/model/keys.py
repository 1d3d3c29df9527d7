"""Keys such as "S[i in age]", "I[adult]" and "gamma[*]", and the elements that each stands for."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from gsa import limits
from gsa.errors import QUOTED, listed
from gsa.files.names import as_declared
from gsa.model.expansion import position, require_free
from gsa.model.graph import Node, apply, data_of, symbol
from gsa.model.groups import NO_CELL, Cell, Dimension, Groups, Index, Shape, array_name, unquoted
from gsa.model.tokens import NAME, ExpressionError, split_subscripts

_LOOP = re.compile(rf"({NAME.pattern})\s+in\s+({NAME.pattern})")
_EVERY = "*"

Report = Callable[[str, str, str], None]  # takes a key, a message and a remedy


class Instance(NamedTuple):
    """An entry of a table, for one of its elements."""

    key: str
    cell: Cell = NO_CELL


def subscripts_of(key: str) -> list[str]:
    if array_name(key) == key:
        return []
    subscripts, end = split_subscripts(key, key.index("["))
    if key[end:].strip():
        raise ExpressionError("a key has one pair of square brackets", 'Write "C[i in age, j in age]".')
    return subscripts


def key_syntax(key: str) -> Node:
    """The element that it stands for, as an expression would have it: S[i] for "S[i in age]"."""
    try:
        subscripts = [_LOOP.sub(r"\1", text) for text in subscripts_of(key)]
    except ExpressionError:  # the name of an output may be any text
        return symbol(key)
    return apply("element", symbol(array_name(key)), *map(data_of, subscripts)) if subscripts else symbol(key)


def has_loop(key: str) -> bool:
    return array_name(key) != key and bool(_LOOP.search(key, key.index("[")))


def pattern(key: str) -> str:
    """The same for keys that differ only in spaces, quotes and the letters of their indices."""
    return re.sub(r"""[\s"']""", "", _LOOP.sub(r"*\2", key))


def is_whole(key: str) -> bool:
    """Whether it fixes no subscript."""
    return not re.sub(r"\*\w*|[][,]", "", pattern(key).removeprefix(array_name(key)))


def shape_of(groups: Groups, name: str, keys: Iterable[str]) -> Shape:
    """Of the array that these keys declare between them."""
    written = [subscripts_of(key) for key in keys]
    if len(set(map(len, written))) > 1:
        raise ExpressionError(
            f"the keys of '{name}' differ in their number of subscripts", "Give each the same number."
        )
    shape = Shape(name, tuple(_dimension_for(groups, subscripts) for subscripts in zip(*written, strict=True)))
    require_size(shape)
    return shape


def require_size(shape: Shape) -> None:
    if shape.size > limits.ELEMENTS:
        message = f"'{shape.name}' has {shape.size:,} elements, more than the limit of {limits.ELEMENTS:,}"
        raise ExpressionError(message, "Use fewer groups, or write it as a product of smaller arrays.")


def _dimension_for(groups: Groups, subscripts: Collection[str]) -> Dimension:
    loops = [groups.dimension(loop[2]) for loop in map(_LOOP.fullmatch, subscripts) if loop]
    fixed = [text for text in subscripts if not _LOOP.fullmatch(text) and text != _EVERY]
    labels = {unquoted(text) for text in fixed if not text.isdigit()}

    wide_enough = [over for over in [*loops, *groups.dimensions.values()] if all(map(over.has_all_of, loops))]
    fitting = [over for over in wide_enough if over.position.keys() >= labels]
    if not loops:
        fitting.sort(key=lambda over: (len(over) != len(set(fixed)), not over.is_counted))
    if fitting or (loops and wide_enough):  # a wrong label is then reported at its own key
        return (fitting or wide_enough)[0]
    message = f"no dimension has all of {listed(text[:QUOTED] for text in dict.fromkeys(subscripts))}"
    raise ExpressionError(message, 'Declare one in [dimensions], and write keys such as "S[i in age]".')


def instances(
    groups: Groups, keys: Iterable[str], declared: Collection[str], report: Report, outer: Cell = NO_CELL
) -> dict[str, Instance]:
    """The entry that gives each name or element. One that covers fewer elements overrides one that covers them all.

    An array's elements come in their own order, at the place of its first key.
    """
    by_name: dict[str, list[str]] = {}
    for key in keys:
        name = as_declared(array_name(key), groups.arrays)
        by_name.setdefault(name if name in groups.arrays else key, []).append(key)

    found: dict[str, Instance] = {}
    for name, its_keys in by_name.items():
        if name not in groups.arrays:
            found[name] = Instance(name, outer)
            continue
        covered = {}
        for key in its_keys:
            try:
                covered[key] = _cells(groups, groups.arrays[name], key, declared, outer)
            except ExpressionError as error:
                report(key, error.message, error.remedy)
        found |= _most_specific(groups.arrays[name], covered, report)
    return found


def _cells(
    groups: Groups, shape: Shape, key: str, declared: Collection[str], outer: Cell
) -> dict[tuple[int, ...], Cell]:
    subscripts = subscripts_of(key) or [_EVERY] * len(shape.dimensions)
    shape.require_subscripts(len(subscripts))

    # For each subscript: its positions, each with the index that it binds, if any
    choices: list[list[tuple[int, dict[str, Index]]]] = []
    letters = list(outer.indices)
    for over, text in zip(shape.dimensions, subscripts, strict=True):
        if loop := _LOOP.fullmatch(text):
            letter, looped = loop[1], groups.dimension(loop[2])
            require_free(letter, declared)
            if letter in letters:
                raise ExpressionError(f"the index '{letter}' is already in use here", "Give each its own letter.")
            if not over.has_all_of(looped):
                message = f"'{shape.name}' has {over.name} here, and not {looped.name}"
                raise ExpressionError(message, f"It is over {shape.over}, in that order.")
            letters.append(letter)
            choices.append(
                [(over.position[label], {letter: Index(looped, i)}) for i, label in enumerate(looped.labels)]
            )
        elif text == _EVERY:
            choices.append([(i, {}) for i in range(len(over))])
        else:
            choices.append([(position(groups, over, text, outer), {})])

    cells = {}
    is_plain = set(subscripts) == {_EVERY}
    for chosen in itertools.product(*choices):
        positions = tuple(i for i, _ in chosen)
        indices = {letter: index for _, bound in chosen for letter, index in bound.items()}
        cells[positions] = Cell({**outer.indices, **indices}, shape.indices(positions) if is_plain else ())
    return cells


def _most_specific(
    shape: Shape, covered: Mapping[str, dict[tuple[int, ...], Cell]], report: Report
) -> dict[str, Instance]:
    chosen: dict[tuple[int, ...], str] = {}
    for key in sorted(covered, key=lambda key: len(covered[key])):
        rivals = {chosen[positions]: positions for positions in covered[key] if positions in chosen}
        for rival, positions in rivals.items():
            if not covered[rival].keys() < covered[key].keys():
                element = shape.element(positions)
                report(key, f"'{rival}' gives {element} too", f'Keep one, or give "{element}" an entry of its own.')
                break
        chosen = dict.fromkeys(covered[key], key) | chosen
    return {shape.element(at): Instance(chosen[at], covered[chosen[at]][at]) for at in sorted(chosen)}


def free_instances(
    groups: Groups, keys: Collection[str], declared: Collection[str], report: Report
) -> tuple[dict[str, Instance], dict[str, Shape]]:
    """For a table whose keys are free text, as those of outputs are. Only a key with a loop makes an array."""
    looped = [key for key in keys if has_loop(key)] if groups.dimensions else []
    shapes = {}
    for key in looped:
        name = array_name(key)
        try:
            shapes[name] = shape_of(groups, name, [other for other in looped if array_name(other) == name])
        except ExpressionError as error:
            report(key, error.message, error.remedy)

    indexed = [key for key in keys if array_name(key) != key and array_name(key) in shapes]
    elements = instances(Groups(groups.dimensions, shapes), indexed, declared, report)
    found: dict[str, Instance] = {}
    for key in keys:
        if key in indexed:
            found |= {name: instance for name, instance in elements.items() if array_name(name) == array_name(key)}
        elif key not in looped:
            found[key] = Instance(key)
    return found, shapes
