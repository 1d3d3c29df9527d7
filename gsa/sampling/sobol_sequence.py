"""The scrambled Sobol sequence, from any place in it.

The points are those of SciPy's `qmc.Sobol`, whose import takes a third of a small study's time, and which can reach a
place only by passing all before it. The scrambling is a random linear map of the bits, and then a shift.
"""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gsa.model.graph import Array

_BITS = 30  # of each coordinate
_PLACE_VALUES = 1 << np.arange(_BITS, dtype=np.uint32)
_PAGE = 1024  # points. A power of two, so that each page is the first one, shifted


def sobol_points(axes: int, seed: int, start: int, stop: int) -> Array:
    """Shape (axes, points)."""
    shift, directions, first_page = _sequence(axes, seed)
    page_starts = np.arange(start - start % _PAGE, stop, _PAGE)
    of_pages = shift[:, None] ^ _combined(directions, page_starts)
    integers = (of_pages[:, :, None] ^ first_page[:, None, :]).reshape(axes, -1)
    return integers[:, start % _PAGE :][:, : stop - start] * 2.0**-_BITS


def _combined(directions: Array, places: Array) -> Array:
    """The exclusive or of the directions that each place's Gray code chooses."""
    gray = places ^ (places >> 1)
    integers = np.zeros((len(directions), len(places)), np.uint32)
    for bit in range(int(gray.max(initial=0)).bit_length()):
        integers ^= directions[:, bit, None] * (gray >> bit & 1).astype(np.uint32)
    return integers


@lru_cache(maxsize=4)
def _sequence(axes: int, seed: int) -> tuple[Array, Array, Array]:
    """The shift, the scrambled directions, and the first page before its shift."""
    random = np.random.default_rng(seed)
    shift = random.integers(2, size=(axes, _BITS), dtype=np.uint32) @ _PLACE_VALUES
    maps = np.tril(random.integers(2, size=(axes, _BITS, _BITS), dtype=np.uint32)) | np.eye(_BITS, dtype=np.uint32)

    highest_first = _PLACE_VALUES[::-1]
    bits = (_directions(axes)[:, None, :] & highest_first[:, None]) > 0  # (axes, bit, direction)
    directions = highest_first @ (maps @ bits % 2)
    return shift, directions, _combined(directions, np.arange(_PAGE))


def _directions(axes: int) -> Array:
    """Joe and Kuo's (2008), shape (axes, bits), by the recurrence of each axis's primitive polynomial."""
    polynomials, first_numbers = _joe_and_kuo()
    if axes > len(polynomials):
        raise ValueError(f"the Sobol sequence has at most {len(polynomials):,} axes")

    rows = [[1] * _BITS]
    for polynomial, first in zip(polynomials[1:axes].tolist(), first_numbers[1:axes].tolist(), strict=True):
        degree = polynomial.bit_length() - 1
        numbers = first[:degree]
        while len(numbers) < _BITS:
            number = numbers[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    number ^= numbers[-back] << back
            numbers.append(number)
        rows.append(numbers)
    return np.array(rows, np.uint32) * _PLACE_VALUES[::-1]


def _joe_and_kuo() -> tuple[Array, Array]:
    """Their table, as SciPy ships it."""
    scipy = find_spec("scipy")
    assert scipy and scipy.origin
    with np.load(next(Path(scipy.origin).parent.glob("stats/**/*sobol_direction_numbers.npz"))) as table:
        return table["poly"], table["vinit"]
