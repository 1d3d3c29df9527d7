"""Expressions to SIMD machine code, through LLVM.

A routine is `void (double *x, double *p, double *out, double *table)`, where the first three are rows of
LANES numbers. It keeps what it needs for later in the rows just before `p`. No text of a user's reaches LLVM.
"""

import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import llvmlite.binding as llvm

from gsa.engine.assembly import VECTOR, WIDTH, Body, text
from gsa.engine.instructions import address_of, operation
from gsa.engine.schedule import Piece, Place, Product, Schedule
from gsa.engine.solver.cache import processor
from gsa.engine.solver.lanes import LANES
from gsa.model.graph import Node

_ARGUMENTS = "ptr %x, ptr %p, ptr %out, ptr %table"
_LONG = 10_000  # lines of assembly
_LOCK = threading.Lock()


class Routine:
    """Machine code that stores `roots` in `out`. `inputs` gives each leaf's argument (0 is x, 1 is p) and row.

    A long routine is optimised only if it `is_hot`, since that takes three times as long.
    """

    def __init__(self, roots: Sequence[Node], inputs: Mapping[Node, Place], is_hot: bool = False) -> None:
        self._schedule = Schedule(roots, inputs)  # the code reads its data in place
        self.scratch_rows = self._schedule.scratch_rows
        module = _module(self._schedule)
        level = 2 if is_hot or module.count("\n") < _LONG else 0
        with _LOCK:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            machine = llvm.Target.from_default_triple().create_target_machine(*processor(), opt=level, jit=True)
            self._context = llvm.create_context()
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(module, self._context), machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("routine")

    def __del__(self, is_exiting: Callable[[], bool] = sys.is_finalizing) -> None:
        """The engine must go before the context that it lives in. At exit, LLVM may have gone before both."""
        if hasattr(self, "_engine") and not is_exiting():
            self._engine.close()


def _module(schedule: Schedule) -> str:
    """Each step is a function of its own, since LLVM's time grows faster than a function's length."""
    declarations: dict[str, str] = {}
    routine = Body(declarations)
    for i, step in enumerate(schedule.steps):
        body = routine if len(schedule.steps) == 1 else Body(declarations)
        if isinstance(step, Piece):
            _piece(body, step, schedule.homes)
        else:
            _product(body, step)
        if body is not routine:
            body.do("ret void")
            body.define(f"step{i}", "void", _ARGUMENTS)
            routine.do(f"call void @step{i}({_ARGUMENTS})")
    routine.do("ret void")
    routine.define("routine", "void", _ARGUMENTS)
    return "\n".join(declarations.values())


def _piece(b: Body, piece: Piece, homes: Mapping[Node, Place]) -> None:
    with b.loop(LANES, WIDTH) as lane:
        bases = [b.offset(pointer, lane) for pointer in ("%x", "%p", "%out")]
        values: dict[Node, Any] = {}

        def address(place: Place) -> str:
            return b.offset(bases[place.argument], place.row * LANES)

        def value(node: Node) -> Any:
            if node not in values:
                home = homes.get(node)
                values[node] = (
                    b.let(f"load {VECTOR}, ptr {address(home)}, align 64") if home else operation(b, node, [])
                )
            return values[node]

        for node in piece.nodes:
            if node in piece.computed:
                values[node] = operation(b, node, [value(arg) for arg in node.args])
            for place in piece.stores.get(node, ()):
                b.do(f"store {VECTOR} {text(value(node))}, ptr {address(place)}, align 64")


def _product(b: Body, product: Product) -> None:
    """Several rows at a time, so that each term is loaded once for them all, and their sums stay in registers."""
    blocks, columns, rows = product.matrix.shape
    width = LANES if "+avx512f" in processor()[1] else WIDTH
    vector = f"<{width} x double>"

    def times(counter: str, factor: int) -> str:
        return b.let(f"mul i64 {counter}, {factor}")

    with b.loop(LANES, width) as lane, b.loop(blocks) as block:
        terms = b.offset(b.offset("%p", lane), product.first_term * LANES)
        sums = b.offset(b.offset(b.offset("%p", lane), product.first_sum * LANES), times(block, rows * LANES))
        matrix = b.offset(address_of(product.matrix), times(block, columns * rows))
        before = b.block
        with b.loop(columns) as column:
            so_far = [b.let(f"phi {vector} [zeroinitializer, {before}], [%sum{i}, {b.block}]") for i in range(rows)]
            term = b.let(f"load {vector}, ptr {b.offset(terms, times(column, LANES))}, align 64")
            entries = b.offset(matrix, times(column, rows))
            for i in range(rows):
                added = b.let(f"fmul contract {vector} {b.broadcast(b.offset(entries, i), width)}, {term}")
                b.do(f"%sum{i} = fadd contract {vector} {so_far[i]}, {added}")
        for i in range(rows):
            b.do(f"store {vector} %sum{i}, ptr {b.offset(sums, i * LANES)}, align 64")
