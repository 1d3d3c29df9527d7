"""Work that Matplotlib repeats or need not do, which is a third of all drawing. No shortcut changes what is seen."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from fontTools import subset
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

Function = Callable[..., Any]

_PLAIN = (str, int, float, type(None))
_NOT_OF_SHAPE = ("_x", "_y", "_stale", "_color")  # of the attributes of a text
_SHAPING_TABLES = ["GDEF", "GPOS", "GSUB", "kern"]  # of a font. A PDF file places each glyph itself


@contextmanager
def shortcuts() -> Iterator[None]:
    """One whose function a later Matplotlib lacks is left out."""
    with ExitStack() as stack:
        for owner, name, shortened in (
            (MathTextParser, "parse", _parsing_once),
            (Text, "_get_layout", _measuring_once),
            (subset, "load_font", _without_shaping),
        ):
            if original := getattr(owner, name, None):
                stack.callback(setattr, owner, name, original)
                setattr(owner, name, shortened(original))
        yield


def _parsing_once(parse: Function) -> Function:
    parsed: dict[Any, Any] = {}

    def shortened(parser: Any, text: str, dpi: float = 72, prop: Any = None, **options: Any) -> Any:
        key = (*vars(parser).values(), text, dpi, hash(prop), options.get("antialiased") is False)
        if key not in parsed:
            parsed[key] = parse(parser, text, dpi, prop, **options)
        return parsed[key]

    return shortened


def _measuring_once(measure: Function) -> Function:
    measured: dict[Any, Any] = {}

    def shortened(text: Any, renderer: Any) -> Any:
        if text.get_wrap():  # then its shape depends on its place
            return measure(text, renderer)
        settings = [item for item in vars(text).items() if isinstance(item[1], _PLAIN) and item[0] not in _NOT_OF_SHAPE]
        key = (type(renderer), text.figure.dpi, hash(text.get_fontproperties()), text.get_rotation(), *settings)
        if key not in measured:
            measured[key] = measure(text, renderer)
        return measured[key]

    return shortened


def _without_shaping(load_font: Function) -> Function:
    def shortened(file: Any, options: Any, *more: Any, **named: Any) -> Any:
        options.drop_tables = [*options.drop_tables, *_SHAPING_TABLES]
        return load_font(file, options, *more, **named)

    return shortened
