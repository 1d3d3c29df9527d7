"""libsbml's trees of MathML as formulas, with the model's own functions written out."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import libsbml

from gsa import limits
from gsa.errors import suggest
from gsa.model.graph import ONE, TIME, ZERO, Node, number, substitute, symbol, walk
from gsa.model.sbml.formulas import UNDEFINED, Functions, Unavailable, call, operation, over
from gsa.model.sbml.source import Source

_RATE_OF = "rateOf"
# MathML's name for each kind of node
_NAMES = {
    getattr(libsbml, constant): constant.rpartition("_")[2].lower()
    for constant in dir(libsbml)
    if constant.startswith(("AST_FUNCTION_", "AST_LOGICAL_", "AST_RELATIONAL_"))
    or constant in ("AST_PLUS", "AST_MINUS", "AST_TIMES", "AST_DIVIDE", "AST_POWER")
}
# COPASI and others mark a function that stands in for one which core SBML lacks.
_MARK_OF_RATE = "en.wikipedia.org/wiki/Derivative"
_MARK_OF_RANDOM = "sbml.org/annotations/distribution"
_DELAY_REMEDY = "Write a delay tau as a chain of n stages, each left at the rate n/tau."


class MathReader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.functions = Functions(source.names).table
        self.definitions = {function.getId(): function for function in source.model.getListOfFunctionDefinitions()}
        self.bodies: dict[str, tuple[list[Node], Node, int]] = {}  # the arguments, the formula and its size
        self.unfinished: list[str] = []
        self.expanded = 0
        self.rates: dict[str, tuple[str, Any]] = {}  # for each name in a rateOf: the name of its rate, and a user
        self.constants = {
            libsbml.AST_NAME_TIME: TIME,
            libsbml.AST_CONSTANT_TRUE: ONE,
            libsbml.AST_CONSTANT_FALSE: ZERO,
            libsbml.AST_CONSTANT_E: call("exp", 1),
            libsbml.AST_CONSTANT_PI: number(math.pi) if "pi" in source.names else symbol("pi"),
        }

    def read(self, element: Any, local: Mapping[str, Node] | None = None) -> Node:
        """The math of `element`, in which `local` ids hide the model's."""
        formula = self._tree(element.getMath(), element, local or {})
        rates = {node: self.rate_of(node.args[0], element) for node in walk([formula]) if node.op == _RATE_OF}
        return substitute([formula], rates)[0] if rates else formula

    def rate_of(self, target: Node, user: Any) -> Node:
        """A name, which has yet to be defined."""
        if target.op != "name":
            raise self.source.refusal(user, "rateOf is applied to a formula", "Apply it to an id.")
        if target.name not in self.rates:
            self.rates[target.name] = self.source.new_name(f"{target.name}_rate"), user
        return symbol(self.rates[target.name][0])

    def _tree(self, root: Any, element: Any, local: Mapping[str, Node]) -> Node:
        """Without recursion, because a long sum is a tall tree."""
        trees = [root]
        for tree in trees:
            trees.extend(tree.getChild(i) for i in reversed(range(tree.getNumChildren())))

        # Taken backwards, the children of each tree come in order, and before those of the next.
        formulas: list[Node] = []
        used = 0
        for tree in reversed(trees):
            count = tree.getNumChildren()
            formulas.append(self._node(tree, formulas[used : used + count], element, local))
            used += count
        return formulas[-1]

    def _node(self, tree: Any, args: list[Node], element: Any, local: Mapping[str, Node]) -> Node:
        kind = tree.getType()
        if kind in self.constants:
            return self.constants[kind]
        match kind:
            case libsbml.AST_NAME:
                return local.get(tree.getName()) or self._named(tree.getName(), element)
            case libsbml.AST_INTEGER | libsbml.AST_REAL | libsbml.AST_NAME_AVOGADRO:
                return number(tree.getValue())
            case libsbml.AST_REAL_E:  # libsbml's product would be rounded twice
                return number(float(f"{Decimal(repr(tree.getMantissa())):f}e{tree.getExponent()}"))
            case libsbml.AST_RATIONAL:
                return over(tree.getNumerator(), tree.getDenominator())
            case libsbml.AST_FUNCTION:
                return self._call(tree.getName(), args, element)
            case libsbml.AST_FUNCTION_RATE_OF:
                self._check_count(_RATE_OF, (1,), args, element)
                return operation(_RATE_OF, *args)
            case libsbml.AST_FUNCTION_DELAY:
                raise self.source.refusal(element, "gsa cannot simulate the delay function", _DELAY_REMEDY)
        return self._built_in(_NAMES.get(kind) or tree.getName() or "?", args, element)

    def _named(self, name: str, element: Any) -> Node:
        if name not in self.source.elements:
            remedy = suggest(name, self.source.elements, "Declare it as a parameter.")
            raise self.source.refusal(element, f"a formula has the unknown id '{name}'", remedy)
        return self.source.symbol(name)

    def _built_in(self, name: str, args: list[Node], element: Any) -> Node:
        if name not in self.functions:
            remedy = "Use the functions of core SBML. For a random value, give a parameter a range in the study."
            raise self.source.refusal(element, f"gsa cannot simulate the function '{name}'", remedy)
        counts, formula = self.functions[name]
        self._check_count(name, counts, args, element)
        try:
            return formula(*args)
        except Unavailable as error:
            message = f"the id '{error}' hides the function of that name, which this formula needs"
            raise self.source.refusal(element, message, "Change the id.") from None

    def _check_count(self, name: str, counts: tuple[int, ...] | None, args: list[Node], element: Any) -> None:
        if counts and len(args) not in counts:
            message = f"'{name}' takes {' or '.join(map(str, counts))} argument(s), not {len(args)}"
            raise self.source.refusal(element, message, "Correct the formula.")

    def _call(self, name: str, args: list[Node], element: Any) -> Node:
        if name not in self.definitions:
            remedy = suggest(name, self.definitions, "Add its function definition.")
            raise self.source.refusal(element, f"a formula calls the unknown function '{name}'", remedy)
        if name not in self.bodies:
            self.bodies[name] = self._body(self.definitions[name])
        arguments, body, size = self.bodies[name]
        self._check_count(name, (len(arguments),), args, element)

        self.expanded += size
        if self.expanded > limits.SBML_OPERATIONS:
            message = f"written out, the functions have more than the limit of {limits.SBML_OPERATIONS:,} operations"
            raise self.source.refusal(element, message, "Use fewer calls of functions within functions.")
        return substitute([body], dict(zip(arguments, args, strict=True)))[0]

    def _body(self, function: Any) -> tuple[list[Node], Node, int]:
        name = function.getId()
        if name in self.unfinished:
            raise self.source.refusal(function, f"the function '{name}' calls itself", "SBML allows no recursion.")
        if len(self.unfinished) >= limits.EXPRESSION_DEPTH:
            message = f"functions call each other deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
            raise self.source.refusal(function, message, "Use fewer calls of functions within functions.")
        if function.getBody() is None:
            raise self.source.refusal(function, f"the function '{name}' has no formula", "Give it one.")

        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        arguments = [symbol(f"#{i}") for i in range(len(names))]
        self.unfinished.append(name)
        body = self._tree(function.getBody(), function, dict(zip(names, arguments, strict=True)))
        self.unfinished.pop()

        annotation = function.getAnnotationString()
        if body is UNDEFINED and len(names) == 1 and (_MARK_OF_RATE in annotation or name == _RATE_OF):
            body = operation(_RATE_OF, *arguments)
        if _MARK_OF_RANDOM in annotation:
            self.source.warn("These functions stand for random draws, but their fixed formulas are used", name)
        return arguments, body, len(walk([body]))
