"""The spectral radius of a non-negative matrix, and its rate of change, for compiled routines to call.

High powers of K + s I tend to a multiple of v u', where v and u are the right and the left dominant eigenvectors.
For such a power P, trace(K P)/trace(P) is the radius, and trace(K' P)/trace(P) is its rate of change.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np

from gsa.engine.assembly import VECTOR, WIDTH, Body, Value, text

_MOST_SQUARINGS = 56  # after which eigenvalues that still count differ only by rounding
_RANK_ONE = 1e-14  # the share of the trace that the other eigenvalues may keep
_BYTES = 8


def call(b: Body, args: list[Value], has_slopes: bool) -> str:
    """`args` are the entries by rows, and then their slopes if it is the radius's slope that is wanted."""
    b.declarations["malloc"] = "declare ptr @malloc(i64)"
    b.declarations["free"] = "declare void @free(ptr)"
    entries = len(args) // 2 if has_slopes else len(args)
    memory = b.let(f"call ptr @malloc(i64 {len(args) * WIDTH * _BYTES})")
    for i, arg in enumerate(args):
        b.do(f"store {VECTOR} {text(arg)}, ptr {b.offset(memory, i * WIDTH)}, align {_BYTES}")

    function = f"inttoptr (i64 {_compiled().address} to ptr)"
    b.do(f"call void {function}(ptr {memory}, i64 {math.isqrt(entries)}, i64 {len(args)}, i64 {WIDTH})")
    result = b.let(f"load {VECTOR}, ptr {memory}, align {_BYTES}")
    b.do(f"call void @free(ptr {memory})")
    return result


@cache
def _compiled() -> Any:
    signature = "void(CPointer(float64), int64, int64, int64)"
    try:
        return numba.cfunc(signature, cache=True, error_model="numpy")(_in_lanes)
    except RuntimeError:  # there is no folder to keep it in
        return numba.cfunc(signature, error_model="numpy")(_in_lanes)


def _in_lanes(memory: Any, n: int, count: int, lanes: int) -> None:
    """Each lane's result takes the place of its first entry."""
    data = numba.carray(memory, (count // (n * n), n, n, lanes))
    power, square = np.empty((n, n)), np.empty((n, n))
    for lane in range(lanes):
        cycles = largest = 0.0
        for i in range(n):
            for j in range(n):
                power[i, j] = abs(data[0, i, j, lane])
                cycles += abs(data[0, i, j, lane] * data[0, j, i, lane])
                largest = max(largest, power[i, j])
        if not cycles < math.inf:
            data[0, 0, 0, lane] = math.nan
            continue

        # Between hosts and vectors -r is an eigenvalue too, and the shift removes it.
        shift = math.sqrt(cycles / n) if cycles > 0 else largest if largest > 0 else 1.0
        trace = 0.0
        for i in range(n):
            power[i, i] += shift
            trace += power[i, i]

        for _ in range(_MOST_SQUARINGS):
            scale, trace = 1 / trace, 0.0
            for i in range(n):
                for j in range(n):
                    square[i, j] = 0.0
                for k in range(n):
                    factor = power[i, k] * scale * scale
                    for j in range(n):
                        square[i, j] += factor * power[k, j]
                trace += square[i, i]
            power, square = square, power
            if abs(trace - 1) < _RANK_ONE:
                break

        result = 0.0
        for i in range(n):
            for j in range(n):
                result += data[-1, i, j, lane] * power[j, i]
        data[0, 0, 0, lane] = result / trace
