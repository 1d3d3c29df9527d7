"""LLVM's assembly language, written as text. llvmlite's own builder takes longer than LLVM does to compile it."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

WIDTH = 8  # lanes in a vector
VECTOR, INTEGERS, MASK = (f"<{WIDTH} x {element}>" for element in ("double", "i64", "i1"))

Value = str | float  # a register, or one number in every lane


@lru_cache(maxsize=1024)
def _constant(number: float) -> str:
    return f"splat (double 0x{struct.pack('>d', number).hex()})"


def text(value: Value) -> str:
    return value if isinstance(value, str) else _constant(float(value))


class Body:
    """The instructions of one function. A method that computes something returns its register."""

    def __init__(self, declarations: dict[str, str]) -> None:
        self.declarations = declarations  # of the module, by name
        self.lines = ["b0:"]
        self.block = "%b0"

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def let(self, instruction: str) -> str:
        register = f"%v{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def _label(self) -> str:
        self.block = f"%b{len(self.lines)}"
        self.lines.append(f"{self.block[1:]}:")
        return self.block

    @contextmanager
    def loop(self, count: int, stride: int = 1) -> Iterator[str]:
        """Gives the counter. The body runs at least once."""
        before, following = self.block, f"%next{len(self.lines)}"
        self.do(f"br label %b{len(self.lines) + 1}")
        head = self._label()
        phi = len(self.lines)
        counter = self.let("")
        yield counter
        self.lines[phi] += f"phi i64 [0, {before}], [{following}, {self.block}]"
        self.do(f"{following} = add i64 {counter}, {stride}")
        goes_on = self.let(f"icmp slt i64 {following}, {count}")
        self.do(f"br i1 {goes_on}, label {head}, label %b{len(self.lines) + 1}")
        self._label()

    def offset(self, pointer: str, doubles: str | int) -> str:
        return self.let(f"getelementptr double, ptr {pointer}, i64 {doubles}")

    def broadcast(self, pointer: str, width: int = WIDTH) -> str:
        vector = f"<{width} x double>"
        first = self.let(f"insertelement {vector} poison, double {self.let(f'load double, ptr {pointer}')}, i64 0")
        return self.let(f"shufflevector {vector} {first}, {vector} poison, <{width} x i32> zeroinitializer")

    def arithmetic(self, op: str, a: Value, b: Value, flags: str = "") -> str:
        return self.let(f"f{op} {flags} {VECTOR} {text(a)}, {text(b)}")

    def add(self, a: Value, b: Value) -> str:
        return self.arithmetic("add", a, b)

    def sub(self, a: Value, b: Value) -> str:
        return self.arithmetic("sub", a, b)

    def mul(self, a: Value, b: Value) -> str:
        return self.arithmetic("mul", a, b)

    def div(self, a: Value, b: Value) -> str:
        return self.arithmetic("div", a, b)

    def neg(self, a: Value) -> str:
        return self.let(f"fneg {VECTOR} {text(a)}")

    def holds(self, a: Value, relation: str, b: Value) -> str:
        """`relation` is LLVM's: olt is "less, and neither is NaN", and ord is "neither is NaN"."""
        return self.let(f"fcmp {relation} {VECTOR} {text(a)}, {text(b)}")

    def masks(self, op: str, a: str, b: str) -> str:
        return self.let(f"{op} {MASK} {a}, {b}")

    def where(self, mask: str, then: Value, otherwise: Value) -> str:
        return self.let(f"select {MASK} {mask}, {VECTOR} {text(then)}, {VECTOR} {text(otherwise)}")

    def clipped(self, x: Value, low: Value, high: Value) -> str:
        x = self.where(self.holds(x, "olt", low), low, x)
        return self.where(self.holds(x, "ogt", high), high, x)

    def bits(self, x: Value) -> str:
        return self.let(f"bitcast {VECTOR} {text(x)} to {INTEGERS}")

    def from_bits(self, bits: str) -> str:
        return self.let(f"bitcast {INTEGERS} {bits} to {VECTOR}")

    def on_bits(self, op: str, a: str, b: str | int) -> str:
        return self.let(f"{op} {INTEGERS} {a}, {b if isinstance(b, str) else f'splat (i64 {b})'}")

    def call(self, name: str, *args: Value) -> str:
        return self.let(f"call {VECTOR} @{name}({', '.join(f'{VECTOR} {text(arg)}' for arg in args)})")

    def llvm(self, name: str, *args: Value) -> str:
        """One of LLVM's own functions."""
        name = f"llvm.{name}.v{WIDTH}f64"
        self.declarations[name] = f"declare {VECTOR} @{name}({', '.join([VECTOR] * len(args))})"
        return self.call(name, *args)

    def define(self, name: str, result: str, arguments: str) -> None:
        """Add it to the module, whose only entry is `routine`."""
        linkage = "" if name == "routine" else "internal "
        heading = f"define {linkage}{result} @{name}({arguments}) nounwind {{"
        self.declarations[name] = "\n".join([heading, *self.lines, "}"])
