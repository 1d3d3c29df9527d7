"""The instructions for each operation of gsa.model.graph."""

import math
from typing import Any

import numpy as np

from gsa.engine import elementary
from gsa.engine.assembly import VECTOR, WIDTH, Body, Value
from gsa.model.graph import Array, Node

_MOST_FACTORS = 16  # in a power that is multiplied out; each adds a rounding error


def operation(b: Body, node: Node, args: list[Any]) -> Any:
    """A Value; or for data, its array. `%table` is the routine's."""
    match node.op:
        case "add" | "sub" | "mul" | "div":
            # "contract" allows fused multiply-adds. The other fast-math flags would hide NaN and infinity.
            return b.arithmetic(node.op, args[0], args[1], "contract")
        case "number":
            return node.value
        case "data":
            return np.frombuffer(node.data)
        case "neg":
            return b.neg(args[0])
        case "lt" | "le":
            return _defined_with(b, args, b.where(b.holds(args[0], "o" + node.op, args[1]), 1, 0))
        case "min" | "max":
            return _defined_with(
                b, args, b.where(b.holds(args[0], "olt" if node.op == "min" else "ogt", args[1]), *args)
            )
        case "if":
            return _defined_with(b, args[:1], b.where(b.holds(args[0], "one", 0), *args[1:]))
        case "or_zero":
            return b.where(b.holds(b.llvm("fabs", *args), "olt", math.inf), args[0], 0)
        case "abs":
            return b.llvm("fabs", *args)
        case "sqrt" | "floor":
            return b.llvm(node.op, *args)
        case "pow" if 0 < abs(exponent := node.args[1].value) <= _MOST_FACTORS and (2 * exponent).is_integer():
            return _multiplied_out(b, args[0], exponent)
        case "lookup":  # the table's length is stored just before it
            return _gathered(b, "%table", b.sub(b.broadcast(b.offset("%table", -1)), 1), args[0])
        case "entry":
            return _entry(b, *args)
        case "locate":
            return _locate(b, *args)
        case "radius" | "radius_slope":
            from gsa.engine import radius

            return radius.call(b, args, has_slopes=node.op == "radius_slope")
    return elementary.call(b, node.op, *args)


def address_of(data: Array) -> str:
    return f"inttoptr (i64 {data.ctypes.data} to ptr)"


def _defined_with(b: Body, args: list[Value], value: str) -> str:
    return b.where(b.holds(args[0], "ord", args[-1]), value, math.nan)


def _multiplied_out(b: Body, x: Value, exponent: float) -> Value:
    factors = [x] * int(abs(exponent)) + ([] if exponent.is_integer() else [b.llvm("sqrt", x)])
    result = factors[0]
    for factor in factors[1:]:
        result = b.mul(result, factor)
    return result if exponent > 0 else b.div(1, result)


def _gathered(b: Body, pointer: str, last: Value, place: Value) -> str:
    """The entries at `place`, which is first brought within 0 to `last`, so that not even NaN reads outside."""
    place = b.where(b.holds(place, "ogt", 0), place, 0)
    place = b.where(b.holds(place, "olt", last), place, last)
    result = "poison"
    for lane in range(WIDTH):
        index = b.let(f"fptosi double {b.let(f'extractelement {VECTOR} {place}, i64 {lane}')} to i64")
        entry = b.let(f"load double, ptr {b.offset(pointer, index)}")
        result = b.let(f"insertelement {VECTOR} {result}, double {entry}, i64 {lane}")
    return result


def _entry(b: Body, place: Value, data: Array) -> str:
    return _gathered(b, address_of(data), len(data) - 1, place)


def _locate(b: Body, x: Value, data: Array) -> Value:
    """A binary search, which finds the bits of the count from the highest down."""
    count: Value = 0
    for bit in reversed(range(len(data).bit_length())):
        trial = b.add(count, 2**bit)
        is_passed = b.holds(_entry(b, b.sub(trial, 1), data), "ole", x)
        count = b.where(b.masks("and", is_passed, b.holds(trial, "ole", len(data))), trial, count)
    return count
