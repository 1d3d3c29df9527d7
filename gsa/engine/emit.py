"""Expressions to SIMD machine code, through LLVM.

A routine is `void (double *x, double *p, double *out, double *table)`, where the first three are rows of
LANES numbers. No text of a user's reaches LLVM.
"""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from gsa.engine.solver.lanes import LANES
from gsa.model.graph import Node, walk

_WIDTH = 8
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(64)
_VECTOR, _INTEGERS = ir.VectorType(_DOUBLE, _WIDTH), ir.VectorType(_INDEX, _WIDTH)
_LOCK = threading.Lock()

# Constants in parts whose heads are short, so that their products with a whole number are exact.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)

# Terms of each Taylor series, after which the next is below the last bit over the reduced range.
_EXP_TERMS, _SIN_TERMS, _EXPM1_TERMS = 14, 11, 15
_EXPM1_RANGE = 0.5  # beyond it, exp(z) - 1 loses under two bits
_EXP_RANGE = (-746, 710)  # outside it, exp is 0 or infinite
_TANH_RANGE = (-20, 20)  # outside it, tanh rounds to -1 or 1
_MOST_FACTORS = 16  # in a power that is multiplied out; each adds a rounding error
_MANTISSA_BITS, _EXPONENT_BIAS, _SIGN_BIT = 52, 1023, 63  # of a double


class Routine:
    """Machine code that stores `roots` in `out`. `inputs` gives each leaf's argument (0 is x, 1 is p) and row."""

    def __init__(self, roots: Sequence[Node], inputs: Mapping[Node, tuple[int, int]]) -> None:
        self._roots = roots  # the code reads their data in place
        text = str(_module(roots, inputs))
        with _LOCK:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            features = llvm.get_host_cpu_features().flatten()
            target = llvm.Target.from_default_triple()
            machine = target.create_target_machine(llvm.get_host_cpu_name(), features, opt=2, jit=True)
            self._context = llvm.create_context()
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text, self._context), machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("routine")

    def __del__(self) -> None:
        if hasattr(self, "_engine"):  # the engine must go before the context that it lives in
            self._engine.close()


def _module(roots: Sequence[Node], inputs: Mapping[Node, tuple[int, int]]) -> Any:
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()] * 4), "routine")
    entry, body, done = (function.append_basic_block() for _ in range(3))
    ir.IRBuilder(entry).branch(body)
    ir.IRBuilder(done).ret_void()

    # The body is a loop that takes _WIDTH lanes at a time.
    builder = ir.IRBuilder(body)
    lane = builder.phi(_INDEX)
    bases = [builder.gep(pointer, [lane]) for pointer in function.args[:3]]

    def address(argument: int, row: int) -> Any:
        return builder.bitcast(builder.gep(bases[argument], [_INDEX(row * LANES)]), _VECTOR.as_pointer())

    rows: dict[Node, list[int]] = {}
    for row, root in enumerate(roots):
        rows.setdefault(root, []).append(row)

    code = _Code(builder, function.args[3])
    values: dict[Node, Any] = {}
    for node in walk(roots, inputs.__contains__):
        if node in inputs:
            values[node] = builder.load(address(*inputs[node]), align=64)
        else:
            values[node] = code.operation(node, [values[arg] for arg in node.args])
        for row in rows.get(node, ()):
            builder.store(values[node], address(2, row), align=64)

    following = builder.add(lane, _INDEX(_WIDTH))
    lane.add_incoming(_INDEX(0), entry)
    lane.add_incoming(following, body)
    builder.cbranch(builder.icmp_signed("<", following, _INDEX(LANES)), body, done)
    return module


def _all(value: float) -> Any:
    return _VECTOR([float(value)] * _WIDTH)


class _Code:
    """The instructions for each operation of gsa.model.graph."""

    def __init__(self, builder: Any, table: Any) -> None:
        self.b, self.table = builder, table

    def operation(self, node: Node, args: list[Any]) -> Any:
        b = self.b
        match node.op:
            case "number":
                return _all(node.value)
            case "data":
                return np.frombuffer(node.data)
            case "entry" | "locate":
                return getattr(self, node.op)(*args)
            case "tan" | "asin" | "acos" | "atan" | "sinh" | "cosh" | "erf":
                return self.from_c_library(node.op, args[0])
            case "add" | "sub" | "mul" | "div":
                return getattr(b, "f" + node.op)(*args, flags=("contract",))
            case "neg":
                return b.fneg(args[0])
            case "lt" | "le":
                holds = b.fcmp_ordered("<" if node.op == "lt" else "<=", *args)
                return self.defined_with(args, b.select(holds, _all(1), _all(0)))
            case "min" | "max":
                return self.defined_with(args, b.select(b.fcmp_ordered("<" if node.op == "min" else ">", *args), *args))
            case "if":
                return self.defined_with(args[:1], b.select(b.fcmp_ordered("!=", args[0], _all(0)), *args[1:]))
            case "or_zero":
                return b.select(b.fcmp_ordered("<", self.llvm("fabs", *args), _all(math.inf)), args[0], _all(0))
            case "pow":
                return self.power(args[0], args[1], node.args[1].value)
            case "abs":
                return self.llvm("fabs", *args)
            case "sqrt" | "floor" | "log" | "log10":
                return self.llvm(node.op, *args)
            case "sin" | "cos":
                return self.wave(args[0], 0.0 if node.op == "sin" else 0.5)
        return {"exp": self.exp, "tanh": self.tanh, "lookup": self.lookup}[node.op](args[0])

    def llvm(self, name: str, *args: Any) -> Any:
        name, module = f"llvm.{name}.v{_WIDTH}f64", self.b.module
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(_VECTOR, [_VECTOR] * len(args)), name
        )
        return self.b.call(function, args)

    def from_c_library(self, name: str, x: Any) -> Any:
        module = self.b.module
        function = module.globals.get(name) or ir.Function(module, ir.FunctionType(_DOUBLE, [_DOUBLE]), name)
        for lane in map(_INDEX, range(_WIDTH)):
            x = self.b.insert_element(x, self.b.call(function, [self.b.extract_element(x, lane)]), lane)
        return x

    def defined_with(self, args: list[Any], value: Any) -> Any:
        return self.b.select(self.b.fcmp_ordered("ord", args[0], args[-1]), value, _all(math.nan))

    def power(self, x: Any, y: Any, exponent: float) -> Any:
        if not (0 < abs(exponent) <= _MOST_FACTORS and (2 * exponent).is_integer()):
            return self.llvm("pow", x, y)
        factors = [x] * int(abs(exponent)) + ([] if exponent.is_integer() else [self.llvm("sqrt", x)])
        result = factors[0]
        for factor in factors[1:]:
            result = self.b.fmul(result, factor)
        return result if exponent > 0 else self.b.fdiv(_all(1), result)

    # LLVM would call the C library lane by lane for exp, sin, cos and tanh. Each is here reduced to a small
    # argument, as in Cody and Waite (1980), and summed as a Taylor series to the last bit.

    def polynomial(self, x: Any, coefficients: list[float]) -> Any:
        result = _all(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            result = self.llvm("fmuladd", result, x, _all(coefficient))
        return result

    def reduced(self, x: Any, multiple: Any, parts: tuple[float, ...]) -> Any:
        for part in parts:
            x = self.llvm("fmuladd", multiple, _all(-part), x)
        return x

    def shifted(self, whole: Any, places: int) -> Any:
        """The bits of a whole number, moved left. Adding 1.5 * 2^52 leaves them at the foot of the mantissa."""
        foot = self.b.bitcast(self.b.fadd(whole, _all(1.5 * 2**_MANTISSA_BITS)), _INTEGERS)
        return self.b.shl(foot, _INTEGERS([places] * _WIDTH))

    def clipped(self, x: Any, low: float, high: float) -> Any:
        x = self.b.select(self.b.fcmp_ordered("<", x, _all(low)), _all(low), x)
        return self.b.select(self.b.fcmp_ordered(">", x, _all(high)), _all(high), x)

    def exp(self, x: Any) -> Any:
        b = self.b
        x = self.clipped(x, *_EXP_RANGE)
        k = self.llvm("rint", b.fmul(x, _all(1 / math.log(2))))
        result = self.polynomial(self.reduced(x, k, _LOG_2), [1 / math.factorial(n) for n in range(_EXP_TERMS)])
        half = self.llvm("floor", b.fmul(k, _all(0.5)))
        for exponent in (half, b.fsub(k, half)):  # 2^k in two factors, either of which is a normal number
            power_of_two = self.shifted(b.fadd(exponent, _all(_EXPONENT_BIAS)), _MANTISSA_BITS)
            result = b.fmul(result, b.bitcast(power_of_two, _VECTOR))
        return result

    def wave(self, x: Any, lead: float) -> Any:
        """sin(x + lead * pi)."""
        b = self.b
        k = self.llvm("rint", self.llvm("fmuladd", x, _all(1 / math.pi), _all(lead)))
        r = self.reduced(x, b.fsub(k, _all(lead)), _PI)
        series = self.polynomial(b.fmul(r, r), [(-1) ** n / math.factorial(2 * n + 1) for n in range(_SIN_TERMS)])
        size = b.bitcast(self.clipped(b.fmul(r, series), -1, 1), _INTEGERS)
        return b.bitcast(b.xor(size, self.shifted(k, _SIGN_BIT)), _VECTOR)

    def tanh(self, x: Any) -> Any:
        b = self.b
        x = self.clipped(x, *_TANH_RANGE)
        z = b.fadd(x, x)
        near_zero = b.fmul(z, self.polynomial(z, [1 / math.factorial(n) for n in range(1, _EXPM1_TERMS + 1)]))
        is_small = b.fcmp_ordered("<", self.llvm("fabs", z), _all(_EXPM1_RANGE))
        expm1 = b.select(is_small, near_zero, b.fsub(self.exp(z), _all(1)))
        return b.fdiv(expm1, b.fadd(expm1, _all(2)))

    def gathered(self, pointer: Any, last: Any, place: Any) -> Any:
        """The entries at `place`, which is first brought within 0 to `last`, so that not even NaN reads outside."""
        b, result = self.b, _all(0)
        place = b.select(b.fcmp_ordered(">", place, _all(0)), place, _all(0))
        place = b.select(b.fcmp_ordered("<", place, last), place, last)
        for lane in map(_INDEX, range(_WIDTH)):
            entry = b.load(b.gep(pointer, [b.fptosi(b.extract_element(place, lane), _INDEX)]))
            result = b.insert_element(result, entry, lane)
        return result

    def lookup(self, place: Any) -> Any:
        """The table's length is stored just before it."""
        b = self.b
        length = b.insert_element(_all(0), b.load(b.gep(self.table, [_INDEX(-1)])), _INDEX(0))
        length = b.shuffle_vector(length, length, ir.VectorType(ir.IntType(32), _WIDTH)(None))
        return self.gathered(self.table, b.fsub(length, _all(1)), place)

    def entry(self, place: Any, data: Any) -> Any:
        pointer = self.b.inttoptr(_INDEX(data.ctypes.data), _DOUBLE.as_pointer())
        return self.gathered(pointer, _all(len(data) - 1), place)

    def locate(self, x: Any, data: Any) -> Any:
        """A binary search, which finds the bits of the count from the highest down."""
        b, count = self.b, _all(0)
        for bit in reversed(range(len(data).bit_length())):
            trial = b.fadd(count, _all(2**bit))
            is_passed = b.fcmp_ordered("<=", self.entry(b.fsub(trial, _all(1)), data), x)
            count = b.select(b.and_(is_passed, b.fcmp_ordered("<=", trial, _all(len(data)))), trial, count)
        return count
