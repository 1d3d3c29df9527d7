"""A function of t through given points, as an expression whose size does not depend on their number."""

from collections.abc import Callable, Sequence

import numpy as np

from gsa.model.graph import ONE, TIME, ZERO, Array, Node, apply, data_of, number
from gsa.model.shorthand import spelt_out

Value = Node | float

SAME_TIME = 1e-9  # of a period: a last point this near its end closes it


def through(times: Array, values: Sequence[Value], between: str, repeat: float | None) -> Node:
    """Without `repeat`, the first and the last values hold outside the times."""
    first, last = float(times[0]), float(times[-1])
    if len(times) == 1:
        return _node(values[0])
    if repeat is None:
        from_first = _until_last(TIME, times, values, between, is_closed=False)
        return apply("if", apply("lt", TIME, number(first)), _node(values[0]), from_first)

    if last - first < repeat * (1 - SAME_TIME):
        times, values = np.append(times, first + repeat), [*values, values[0]]
    within_period = apply("mod", TIME - first, number(repeat)) + first
    return _until_last(within_period, times, values, between, is_closed=values[0] == values[-1])


def _until_last(t: Node, times: Array, values: Sequence[Value], between: str, is_closed: bool) -> Node:
    """The condition also makes the series one factor, so that the terms of its curve are never read as flows."""
    inside = _curve(t, times, values, between, is_closed)
    return apply("if", apply("lt", t, number(float(times[-1]))), inside, _node(values[-1]))


def _node(value: Value) -> Node:
    return value if isinstance(value, Node) else number(value)


def _curve(t: Node, times: Array, values: Sequence[Value], between: str, is_closed: bool) -> Node:
    """For t from the first time to the last. A closed curve goes on smoothly from its end to its start."""
    # Each list gets the points that would come before and after it, so that point j is the last one up to t.
    period = times[-1] - times[0]
    x = _by_place([times[-2] - period, *times.tolist(), times[1] + period])
    y = _by_place([values[-2], *values, values[1]])
    intervals = len(times) - 1
    j = apply("min", apply("max", apply("locate", t, data_of(times)), ONE), number(intervals))
    if between == "step":
        return y(j)

    widths = [x(j + k + 1) - x(j + k) for k in (-1, 0, 1)]
    slopes = [(y(j + k + 1) - y(j + k)) / width for k, width in zip((-1, 0, 1), widths, strict=True)]
    since = t - x(j)
    if between == "linear" or intervals == 1:
        return y(j) + since * slopes[1]

    left = _inner_slope(widths[:2], slopes[:2])
    right = _inner_slope(widths[1:], slopes[1:])
    if not is_closed:
        left = apply("if", apply("le", j, ONE), _end_slope(widths[1:], slopes[1:]), left)
        right = apply("if", apply("le", number(intervals), j), _end_slope(widths[1::-1], slopes[1::-1]), right)

    width, slope = widths[1], slopes[1]
    square = (slope * 3 - left * 2 - right) / width
    cube = (left + right - slope * 2) / (width * width)
    return y(j) + since * (left + since * (square + since * cube))


def _by_place(values: Sequence[Value]) -> Callable[[Node], Node]:
    numbers = data_of(np.array([0.0 if isinstance(value, Node) else value for value in values]))
    expressions = {place: value for place, value in enumerate(values) if isinstance(value, Node)}

    def at(place: Node) -> Node:
        result = apply("entry", place, numbers)
        for its_place, expression in expressions.items():
            result = apply("if", spelt_out("eq", place, number(its_place)), expression, result)
        return result

    return at


def _inner_slope(widths: Sequence[Node], slopes: Sequence[Node]) -> Node:
    """Fritsch and Butland (1984): a weighted harmonic mean of the slopes on the two sides, or 0 at a turn."""
    before = widths[1] * 2 + widths[0]
    after = widths[1] + widths[0] * 2
    mean = (before + after) / (before / slopes[0] + after / slopes[1])
    return apply("if", _same_sign(*slopes), mean, ZERO)


def _end_slope(widths: Sequence[Node], slopes: Sequence[Node]) -> Node:
    """That of the parabola through the three nearest points, limited so that the curve stays monotone."""
    near, far = slopes
    slope = ((widths[0] * 2 + widths[1]) * near - widths[0] * far) / (widths[0] + widths[1])
    is_steep = apply("lt", apply("abs", near * 3), apply("abs", slope))
    return apply("if", _same_sign(slope, near), apply("if", is_steep, near * 3, slope), ZERO)


def _same_sign(a: Node, b: Node) -> Node:
    return apply("lt", ZERO, a * b)
