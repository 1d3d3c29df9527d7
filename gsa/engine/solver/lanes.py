"""SIMD values for Numba, so that a solver written for one sample advances LANES of them.

    Lanes   one number for each sample; has arithmetic, comparisons, abs, root32, rough_power, minimum, maximum, where
    Mask    one truth value for each sample; has &, | and ~, and `bits` makes it an integer
    Rows    memory: `rows[i]` is a Lanes, `rows[i, lane]` a number, and `rows + n` starts n rows later

Every lane passes through the same instructions, so no result depends on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gsa.engine.solver.cache import cache_for

LANES = 32
_FLUSH_BITS = 0x8040  # of the register MXCSR, for results and for operands

_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_POINTER = _DOUBLE.as_pointer()
_ROUTINE = ir.FunctionType(ir.VoidType(), [_POINTER] * 4)


class SimdType(types.Type):
    """Lanes, Mask or Rows."""


Lanes, Mask, Rows = SimdType("Lanes"), SimdType("Mask"), SimdType("Rows")
_STORED_AS = {"Lanes": _VECTOR, "Mask": ir.VectorType(ir.IntType(1), LANES), "Rows": _POINTER}


@register_model(SimdType)
class _SimdModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _STORED_AS[kind.name])


def _cast(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if wanted != Lanes or given == Lanes:
        return context.cast(builder, value, given, wanted)
    first = builder.insert_element(
        _VECTOR(None), context.cast(builder, value, given, types.float64), cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _define(function: Any, *forms: tuple[tuple[Any, ...], Any, Callable[..., Any]]) -> None:
    """Give `function` each form: its argument types, its result type and its code. A number may stand for Lanes."""

    def form_for(given: tuple[Any, ...]) -> Any:
        def fits(kind: Any, wanted: Any) -> bool:
            is_scalar = wanted in (Lanes, types.float64) and isinstance(kind, types.Float | types.Integer)
            return is_scalar or types.unliteral(kind) == wanted

        matching = (f for f in forms if len(f[0]) == len(given) and all(map(fits, given, f[0])))
        return next(matching, None) if any(isinstance(kind, SimdType) for kind in given) else None

    def result_type(*given: Any) -> Any:
        form = form_for(given)
        return form[1] if form else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wanted, _, code = form_for(signature.args)
        values = [_cast(context, builder, *each) for each in zip(args, signature.args, wanted, strict=True)]
        return code(builder, *values)

    arity = len(forms[0][0])
    typers = [lambda a: result_type(a), lambda a, b: result_type(a, b), lambda a, b, c: result_type(a, b, c)]
    type_callable(function)(lambda context: typers[arity - 1])
    lower_builtin(function, SimdType, *[types.Any] * (arity - 1))(lower)
    if arity == 2:
        lower_builtin(function, types.Number, SimdType)(lower)


def _compiled_only(name: str) -> Any:
    def function(*args: Any) -> Any:
        raise TypeError(f"{name} exists in compiled code only")

    function.__name__ = function.__qualname__ = name
    return function


root32, rough_power = map(_compiled_only, ("root32", "rough_power"))
minimum, maximum, where, bits = map(_compiled_only, ("minimum", "maximum", "where", "bits"))


def _llvm(builder: Any, name: str, value: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(value.type, [value.type]), name)
    return builder.call(function, [value])


def _root32(builder: Any, value: Any) -> Any:
    """The 32nd root, in single precision, where square roots cost a quarter as much."""
    value = builder.fptrunc(value, ir.VectorType(ir.FloatType(), LANES))
    for _ in range(5):
        value = _llvm(builder, f"llvm.sqrt.v{LANES}f32", value)
    return builder.fpext(value, _VECTOR)


def _rough_power(builder: Any, value: Any, exponent: Any) -> Any:
    """To within 7%, for an exponent from -1 to 1. The upper half of a double's bits is nearly its logarithm."""
    whole, half = ir.VectorType(ir.IntType(64), LANES), ir.VectorType(ir.IntType(32), LANES)
    places, one = whole([32] * LANES), half([0x3FF00000] * LANES)
    logarithm = builder.sub(builder.trunc(builder.lshr(builder.bitcast(value, whole), places), half), one)
    scaled = builder.fptosi(builder.fmul(builder.sitofp(logarithm, _VECTOR), exponent), half)
    return builder.bitcast(builder.shl(builder.zext(builder.add(scaled, one), whole), places), _VECTOR)


def _arithmetic(name: str) -> tuple[tuple[Any, ...], Any, Callable[..., Any]]:
    # "contract" allows fused multiply-adds. The other fast-math flags would hide NaN and infinity.
    return (Lanes, Lanes), Lanes, lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> tuple[tuple[Any, ...], Any, Callable[..., Any]]:
    return (Lanes, Lanes), Mask, lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _row(builder: Any, rows: Any, index: Any) -> Any:
    return builder.gep(rows, [builder.mul(index, index.type(LANES))])


def _vector_at(builder: Any, rows: Any, index: Any) -> Any:
    return builder.bitcast(_row(builder, rows, index), _VECTOR.as_pointer())


def _number_at(builder: Any, rows: Any, pair: Any) -> Any:
    return builder.gep(_row(builder, rows, builder.extract_value(pair, 0)), [builder.extract_value(pair, 1)])


def _define_operations() -> None:
    index, pair, two = types.intp, types.UniTuple(types.intp, 2), (Lanes, Lanes)
    _define(operator.add, _arithmetic("fadd"), ((Rows, index), Rows, _row))
    for function, name in ((operator.sub, "fsub"), (operator.mul, "fmul"), (operator.truediv, "fdiv")):
        _define(function, _arithmetic(name))
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _define(getattr(operator, name), _comparison(sign))
    _define(operator.and_, ((Mask, Mask), Mask, lambda b, x, y: b.and_(x, y)))
    _define(operator.or_, ((Mask, Mask), Mask, lambda b, x, y: b.or_(x, y)))
    _define(operator.invert, ((Mask,), Mask, lambda b, x: b.xor(x, x.type([1] * LANES))))
    _define(abs, ((Lanes,), Lanes, lambda b, x: _llvm(b, f"llvm.fabs.v{LANES}f64", x)))
    _define(root32, ((Lanes,), Lanes, _root32))
    _define(rough_power, (two, Lanes, _rough_power))
    # Where either is NaN, these give their second argument.
    _define(minimum, (two, Lanes, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y)))
    _define(maximum, (two, Lanes, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y)))
    _define(where, ((Mask, Lanes, Lanes), Lanes, lambda b, mask, x, y: b.select(mask, x, y)))
    _define(bits, ((Mask,), index, lambda b, mask: b.zext(b.bitcast(mask, ir.IntType(LANES)), cgutils.intp_t)))
    _define(
        operator.getitem,
        ((Rows, index), Lanes, lambda b, rows, i: b.load(_vector_at(b, rows, i), align=64)),
        ((Rows, pair), types.float64, lambda b, rows, i: b.load(_number_at(b, rows, i))),
    )
    _define(
        operator.setitem,
        ((Rows, index, Lanes), types.none, lambda b, rows, i, x: b.store(x, _vector_at(b, rows, i), align=64) and None),
        ((Rows, pair, types.float64), types.none, lambda b, rows, i, x: b.store(x, _number_at(b, rows, i)) and None),
    )


_define_operations()


@intrinsic
def rows_at(context: Any, address: Any) -> Any:
    """The memory at `address`, which is a multiple of 64."""
    return Rows(types.intp), lambda _, builder, signature, args: builder.inttoptr(args[0], _POINTER)


@intrinsic
def everywhere(context: Any, value: Any) -> Any:
    return Lanes(types.float64), lambda target, builder, _, args: _cast(target, builder, args[0], types.float64, Lanes)


@intrinsic
def first_lane(context: Any, lanes: Any) -> Any:
    """The lowest bit that is set. `lanes &= lanes - 1` clears it."""
    return types.intp(types.intp), lambda _, builder, signature, args: builder.cttz(args[0], cgutils.true_bit)


@intrinsic
def call(context: Any, address: Any, x: Any, p: Any, out: Any, table: Any) -> Any:
    """Call a routine made by gsa.engine.emit."""

    def code(_: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.call(builder.inttoptr(args[0], _ROUTINE.as_pointer()), args[1:])

    return types.none(types.intp, Rows, Rows, Rows, Rows), code


@intrinsic
def flush_to_zero(context: Any, is_on: Any) -> Any:
    """Whether this thread takes numbers below 1e-308 as 0. On x86 they are otherwise a hundred times as slow."""

    def code(target: Any, builder: Any, signature: Any, args: Any) -> None:
        if not llvm.get_process_triple().startswith("x86_64"):
            return
        word = cgutils.alloca_once(builder, cgutils.int32_t)
        kind = ir.FunctionType(ir.VoidType(), [word.type])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [word])
        without = builder.and_(builder.load(word), cgutils.int32_t(~_FLUSH_BITS))
        builder.store(builder.select(args[0], builder.or_(without, cgutils.int32_t(_FLUSH_BITS)), without), word)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [word])

    return types.none(types.boolean), code


_PART = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Callable[..., Any]) -> Any:
    """A part of the solver."""
    return numba.njit(function, forceinline=True, **_PART)


def rarely_run(function: Callable[..., Any]) -> Any:
    """A part that is not worth a copy in each caller."""
    return numba.njit(function, **_PART)


def entry_point(function: Callable[..., Any]) -> Any:
    """The solver as Python calls it. It releases the GIL, and is compiled once for each installation and CPU."""
    dispatcher = numba.njit(function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, _nrt=False)
    dispatcher._cache = cache_for(function)  # as cache=True does, which takes no cache but Numba's
    return dispatcher
