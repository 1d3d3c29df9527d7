"""The elementary functions on vectors, right to a few units in the last place.

LLVM would call the C library lane by lane. Each is here reduced to a small argument, as in Cody and Waite (1980), and
summed as a series to the last bit.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from gsa.engine.assembly import VECTOR, Body, Value

# Constants in parts whose heads are short, so that their products with a whole number are exact.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_LOG10_E = (0.4342944819032518, 1.098319650216765e-17)  # the nearest double, and the rest

# Terms of each series, after which the next is below the last bit over the reduced range.
_EXP_TERMS, _SIN_TERMS, _EXPM1_TERMS, _LOG_TERMS, _ATAN_TERMS, _SINH_TERMS, _ERF_TERMS = 14, 11, 15, 11, 21, 10, 19
_EXPM1_RANGE = 0.5  # beyond it, exp(z) - 1 loses under two bits
_EXP_RANGE = (-746, 710)  # outside it, exp is 0 or infinite
_TANH_RANGE = (-20, 20)  # outside it, tanh rounds to -1 or 1
_ERF_TAIL = (1, 6)  # before it the series is used, and after it erf rounds to 1
_MANTISSA_BITS, _EXPONENT_BIAS, _SIGN_BIT = 52, 1023, 63  # of a double
_FOOT = 1.5 * 2.0**_MANTISSA_BITS  # a whole number added to this stands at the foot of the mantissa
_LEAST_NORMAL = 2.0**-1022


def call(body: Body, name: str, *args: Value) -> str:
    """One of FUNCTIONS. A module has one copy of each that it uses."""
    if f"vector_{name}" not in body.declarations:
        own = Body(body.declarations)
        arguments = [f"%x{i}" for i in range(len(args))]
        own.do(f"ret {VECTOR} {FUNCTIONS[name](own, *arguments)}")
        own.define(f"vector_{name}", VECTOR, ", ".join(f"{VECTOR} {argument}" for argument in arguments))
    return body.call(f"vector_{name}", *args)


def _polynomial(b: Body, x: Value, coefficients: Sequence[float]) -> Value:
    result: Value = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        result = b.llvm("fmuladd", result, x, coefficient)
    return result


def _odd_series(b: Body, x: str, coefficients: Sequence[float]) -> str:
    return b.mul(x, _polynomial(b, b.mul(x, x), coefficients))


def _reduced(b: Body, x: str, multiple: str, parts: tuple[float, ...]) -> str:
    for part in parts:
        x = b.llvm("fmuladd", multiple, -part, x)
    return x


def _shifted(b: Body, whole: str, places: int) -> str:
    """The bits of a whole number, moved left."""
    return b.on_bits("shl", b.bits(b.add(whole, _FOOT)), places)


def _exp(b: Body, x: str, low: str = "") -> str:
    """Of x + low, where `low` is below the last place of x."""
    x = b.clipped(x, *_EXP_RANGE)
    k = b.llvm("rint", b.mul(x, 1 / math.log(2)))
    r = _reduced(b, x, k, _LOG_2)
    result = _polynomial(b, b.add(r, low) if low else r, [1 / math.factorial(n) for n in range(_EXP_TERMS)])
    half = b.llvm("floor", b.mul(k, 0.5))
    for exponent in (half, b.sub(k, half)):  # 2^k in two factors, either of which is a normal number
        result = b.mul(result, b.from_bits(_shifted(b, b.add(exponent, _EXPONENT_BIAS), _MANTISSA_BITS)))
    return str(result)


def _wave(b: Body, x: str, lead: float) -> str:
    """sin(x + lead * pi)."""
    k = b.llvm("rint", b.llvm("fmuladd", x, 1 / math.pi, lead))
    r = _reduced(b, x, b.sub(k, lead), _PI)
    size = b.clipped(_odd_series(b, r, [(-1) ** n / math.factorial(2 * n + 1) for n in range(_SIN_TERMS)]), -1, 1)
    return b.from_bits(b.on_bits("xor", b.bits(size), _shifted(b, k, _SIGN_BIT)))


def _tanh(b: Body, x: str) -> str:
    z = b.mul(b.clipped(x, *_TANH_RANGE), 2)
    near_zero = b.mul(z, _polynomial(b, z, [1 / math.factorial(n) for n in range(1, _EXPM1_TERMS + 1)]))
    expm1 = b.where(b.holds(b.llvm("fabs", z), "olt", _EXPM1_RANGE), near_zero, b.sub(_exp(b, z), 1))
    return b.div(expm1, b.add(expm1, 2))


def _long_log(b: Body, x: str) -> tuple[str, str]:
    """The logarithm as the sum of two doubles. With x = 2^k m, log(m) is 2 atanh(s) for s = (m - 1)/(m + 1)."""
    is_tiny = b.holds(x, "olt", _LEAST_NORMAL)
    bits = b.bits(b.where(is_tiny, b.mul(x, 2.0**_MANTISSA_BITS), x))
    # The exponent of x*sqrt(2), so that m lies between sqrt(1/2) and sqrt(2).
    above_root = int(np.float64(1).view(np.int64) - np.sqrt(0.5).view(np.int64))
    biased = b.on_bits("lshr", b.on_bits("add", bits, above_root), _MANTISSA_BITS)
    m = b.from_bits(b.on_bits("sub", bits, b.on_bits("shl", b.on_bits("sub", biased, _EXPONENT_BIAS), _MANTISSA_BITS)))
    k = b.sub(b.from_bits(b.on_bits("or", biased, b.bits(_FOOT))), _FOOT + _EXPONENT_BIAS)
    k = b.where(is_tiny, b.sub(k, _MANTISSA_BITS), k)

    f = b.sub(m, 1)
    reciprocal = b.div(1, b.add(m, 1))
    s = b.mul(f, reciprocal)
    s_low = b.mul(b.llvm("fma", b.neg(s), f, b.llvm("fma", s, -2, f)), reciprocal)
    square = b.mul(s, s)
    series = _polynomial(b, square, [2 / (2 * n + 3) for n in range(_LOG_TERMS)])
    tail = b.llvm("fmuladd", b.mul(square, s), series, b.mul(s_low, b.llvm("fmuladd", square, 2, 2)))

    head, low = _exact_sum(b, b.mul(k, _LOG_2[0]), b.add(s, s))
    high, low = _exact_sum(b, head, b.add(low, b.llvm("fmuladd", k, _LOG_2[1], tail)))
    is_usual = b.masks("and", b.holds(x, "ogt", 0), b.holds(x, "olt", math.inf))
    special = b.where(b.holds(x, "oeq", 0), -math.inf, b.where(b.holds(x, "ogt", 0), math.inf, math.nan))
    return b.where(is_usual, high, special), b.where(is_usual, low, 0)


def _exact_sum(b: Body, large: str, small: str) -> tuple[str, str]:
    """The rounded sum and its error (Dekker 1971)."""
    total = b.add(large, small)
    return total, b.sub(small, b.sub(total, large))


def _long_product(b: Body, high: str, low: str, factor: Value) -> tuple[str, str]:
    """The second part is 0 where the first is too large for an exponent."""
    product = b.mul(high, factor)
    rest = b.llvm("fmuladd", low, factor, b.llvm("fma", high, factor, b.neg(product)))
    return product, b.where(b.holds(b.llvm("fabs", product), "olt", -_EXP_RANGE[0]), rest, 0)


def _log10(b: Body, x: str) -> str:
    """In twice the precision, so that a power of ten gives a whole number."""
    high, low = _long_log(b, x)
    product, rest = _long_product(b, high, low, _LOG10_E[0])
    return b.add(product, b.llvm("fmuladd", b.clipped(high, *_EXP_RANGE), _LOG10_E[1], rest))


def _pow(b: Body, x: str, y: str) -> str:
    size = b.llvm("fabs", x)
    result = _exp(b, *_long_product(b, *_long_log(b, size), y))
    result = b.where(b.masks("and", b.holds(size, "oeq", 1), b.holds(y, "ord", y)), 1, result)

    half = b.mul(y, 0.5)
    is_whole = b.holds(b.llvm("floor", y), "oeq", y)
    is_odd = b.masks("and", is_whole, b.holds(b.llvm("floor", half), "one", half))
    result = b.where(is_odd, b.llvm("copysign", result, x), result)
    is_negative = b.masks("and", b.holds(x, "olt", 0), b.holds(x, "ogt", -math.inf))
    result = b.where(is_negative, b.where(is_whole, result, math.nan), result)
    return b.where(b.masks("or", b.holds(y, "oeq", 0), b.holds(x, "oeq", 1)), 1, result)


def _atan(b: Body, x: str) -> str:
    """About 0, pi/4 or pi/2, whichever is nearest."""
    size = b.llvm("fabs", x)
    is_middle = b.holds(size, "ogt", math.sqrt(2) - 1)
    is_large = b.holds(size, "ogt", math.sqrt(2) + 1)
    above = b.where(is_large, -1, b.where(is_middle, b.sub(size, 1), size))
    below = b.where(is_large, size, b.where(is_middle, b.add(size, 1), 1))
    series = _odd_series(b, b.div(above, below), [(-1) ** n / (2 * n + 1) for n in range(_ATAN_TERMS)])
    centre = b.where(is_large, math.pi / 2, b.where(is_middle, math.pi / 4, 0))
    return b.llvm("copysign", b.add(centre, series), x)


def _asin(b: Body, x: str) -> str:
    return _atan(b, b.div(x, b.llvm("sqrt", b.mul(b.sub(1, x), b.add(1, x)))))


def _acos(b: Body, x: str) -> str:
    return b.mul(_atan(b, b.llvm("sqrt", b.div(b.sub(1, x), b.add(1, x)))), 2)


def _half_exponentials(b: Body, x: str) -> tuple[str, str]:
    """exp(|x|)/2 and exp(-|x|)/2, by a root that does not overflow before they do."""
    root = _exp(b, b.mul(b.llvm("fabs", x), 0.5))
    rising = b.mul(b.mul(root, 0.5), root)
    return rising, b.div(0.25, rising)


def _sinh(b: Body, x: str) -> str:
    series = _odd_series(b, x, [1 / math.factorial(2 * n + 1) for n in range(_SINH_TERMS)])
    far = b.llvm("copysign", b.sub(*_half_exponentials(b, x)), x)
    return b.where(b.holds(b.llvm("fabs", x), "olt", 1), series, far)


@cache
def _erf_tail() -> list[float]:
    """erfc(x) exp(x^2) on the tail, as a polynomial in (x - 3)/(x + 3)."""
    from numpy.polynomial import polynomial

    x = np.linspace(*_ERF_TAIL, 2001)
    values = np.array([math.erfc(each) * math.exp(each**2) for each in x])
    argument = (x - 3) / (x + 3)
    coefficients = np.zeros(_ERF_TERMS)
    for _ in range(2):  # the second fit removes the rounding errors of the first
        misfit = values - polynomial.polyval(argument, coefficients)
        coefficients += polynomial.polyfit(argument, misfit, _ERF_TERMS - 1, w=np.exp(-x / 2))
    return coefficients.tolist()


def _erf(b: Body, x: str) -> str:
    terms = [2 / math.sqrt(math.pi) * (-1) ** n / (math.factorial(n) * (2 * n + 1)) for n in range(_ERF_TERMS)]
    size = b.llvm("fabs", x)
    far = b.clipped(size, *_ERF_TAIL)
    scaled = _polynomial(b, b.div(b.sub(far, 3), b.add(far, 3)), _erf_tail())
    tail = b.llvm("copysign", b.sub(1, b.mul(scaled, _exp(b, b.neg(b.mul(far, far))))), x)
    return b.where(b.holds(size, "olt", _ERF_TAIL[0]), _odd_series(b, x, terms), tail)


FUNCTIONS: dict[str, Callable[..., str]] = {
    "exp": _exp,
    "log": lambda b, x: _long_log(b, x)[0],
    "log10": _log10,
    "pow": _pow,
    "sin": lambda b, x: _wave(b, x, 0.0),
    "cos": lambda b, x: _wave(b, x, 0.5),
    "tan": lambda b, x: b.div(_wave(b, x, 0.0), _wave(b, x, 0.5)),
    "asin": _asin,
    "acos": _acos,
    "atan": _atan,
    "sinh": _sinh,
    "cosh": lambda b, x: b.add(*_half_exponentials(b, x)),
    "tanh": _tanh,
    "erf": _erf,
}
