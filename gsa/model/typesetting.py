"""An expression written out again, as plain text or in the dialect of a report."""

from collections.abc import Callable
from typing import NamedTuple

from gsa.model.graph import COMPARISONS, Node, fold


class Dialect(NamedTuple):
    name: Callable[[str], str]
    number: str
    sign: str
    times: str
    bracket: str
    function: str
    power: str
    root: str
    fraction: str = ""


TEXT = Dialect(str, "{}", " {} ", "*", "({})", "{}", "{}^{}", "sqrt({})")
_COMPARED, _SUM, _NEGATIVE, _PRODUCT, _POWER, _ATOM = range(6)
_SIGNS = {"add": ("+", "+"), "sub": ("-", "−"), "lt": ("<", "&lt;"), "le": ("<=", "≤")}


def typeset(root: Node, dialect: Dialect) -> str:
    """The expression with its terms in the order written, and only the brackets that it needs."""
    plain = dialect is TEXT
    minus = "-" if plain else dialect.sign.format("−")

    def rule(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        def arg(i: int, level: int) -> str:
            leads = i == 0 and level == _PRODUCT and args[0][1] == _NEGATIVE and node.op != "neg"
            return args[i][0] if args[i][1] >= level or leads else dialect.bracket.format(args[i][0])

        if node.op == "number":
            digits = dialect.number.format(f"{abs(node.value):.10g}")
            return (minus + digits, _NEGATIVE) if node.value < 0 else (digits, _ATOM)
        if node.op == "name":
            return dialect.name(node.name), _ATOM
        if node.op in _SIGNS:
            level, right = (_COMPARED, _SUM) if node.op in COMPARISONS else (_SUM, _PRODUCT)
            return arg(0, _SUM) + dialect.sign.format(_SIGNS[node.op][not plain]) + arg(1, right), level
        if node.op == "neg":
            return minus + arg(0, _PRODUCT), _NEGATIVE
        if node.op == "div" and not plain:
            return dialect.fraction.format(args[0][0], args[1][0]), _PRODUCT
        if node.op in ("mul", "div"):
            before_number = not plain and args[1][0].startswith(("<mn>", "<msup><mrow><mn>"))
            times = dialect.sign.format("·") if before_number else dialect.times
            rest = times + arg(1, _PRODUCT) if node.op == "mul" else "/" + arg(1, _POWER)
            return arg(0, _PRODUCT) + rest, _NEGATIVE if args[0][1] == _NEGATIVE else _PRODUCT
        if node.op == "pow":
            return dialect.power.format(arg(0, _ATOM), arg(1, _ATOM if plain else _COMPARED)), _POWER
        if node.op == "sqrt":
            return dialect.root.format(args[0][0]), _ATOM
        inside = (", " if plain else dialect.sign.format(",")).join(text for text, _ in args)
        return dialect.function.format(node.op) + dialect.bracket.format(inside), _ATOM

    return fold([root], rule)[root][0]
