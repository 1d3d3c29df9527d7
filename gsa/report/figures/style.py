"""What all figures share: the theme, colours that colour-blind readers can tell apart, and safe labels."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from gsa.files.fonts import can_draw, families, has_other_script
from gsa.report.notation import latex_symbol, printable, split_element, with_subscript
from gsa.report.view import View

# Okabe and Ito's palette.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#222222"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK)

INK = "#262626"  # of text and axes
GREY = "#999999"
EMPTY = "#DDDDDD"  # a cell that has no value
DIVERGING = "RdBu_r"
# Evenly spaced colours of seaborn's "mako", from light to dark.
_MAKO = (
    *("#def5e5", "#bbe7c8", "#91dbb4", "#60ceac", "#45bdad", "#38aaac", "#3497a9", "#3484a5"),
    *("#3671a0", "#395d9c", "#40498e", "#403872", "#382a54", "#2d1d38", "#1d111d", "#0b0405"),
)
SEQUENTIAL = LinearSegmentedColormap.from_list("mako_r", _MAKO)
WIDTH = 6.5  # inches: the text width of a page
MOST_PARAMETERS = 60

_DASHES = ("-", "--", ":", "-.")
# In double quotes, TOML reads the start of \beta, \tau, \nu, \rho and \frac as a control character.
_UNESCAPED = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


_TICKS = {
    **{"color": INK, "direction": "out", "labelsize": 10.56},
    **{"major.size": 4.8, "major.width": 1.0, "minor.size": 3.2, "minor.width": 0.8},
}
_THEME = {
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
    **dict.fromkeys(("xtick.bottom", "ytick.left", "axes.spines.bottom", "axes.spines.left"), True),
    **dict.fromkeys(("xtick.top", "ytick.right", "axes.spines.top", "axes.spines.right"), False),
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), 11.52),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), INK),
    **dict.fromkeys(("figure.facecolor", "axes.facecolor", "patch.edgecolor"), "white"),
    "axes.axisbelow": True,
    "axes.grid": False,
    "axes.linewidth": 1.0,
    "grid.linestyle": "-",
    "grid.linewidth": 0.8,
    "legend.fontsize": 10.56,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.8,
    "lines.solid_capstyle": "round",
    "mathtext.fontset": "stix",
    "patch.force_edgecolor": True,
    "patch.linewidth": 0.8,
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
    "svg.fonttype": "none",
    "svg.hashsalt": "gsa",  # or each file has ids of its own
    "text.parse_math": True,
    "text.usetex": False,
}


@contextmanager
def theme() -> Iterator[None]:
    settings: Any = _THEME | {"font.family": families()}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def line_style(i: int) -> dict[str, Any]:
    cycle, colour = divmod(i, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[cycle % len(_DASHES)]}


def band(line: dict[str, Any]) -> dict[str, Any]:
    """The style of the band around a line."""
    return {"color": line["color"], "alpha": 0.15, "linewidth": 0}


def text(words: object, most: int = 40) -> str:
    """Users' words, which Matplotlib must not read as mathematics."""
    plain = printable(words)
    if len(plain) > most:
        plain = plain[: most - 1] + "…"
    return plain.replace("$", r"\$")


@lru_cache(maxsize=1024)
def is_mathematics(label: str) -> bool:
    """Whether a model's `label` is LaTeX that Matplotlib knows, which excludes every command that does harm."""
    has_markup = re.search(r"[\\^_]", label)
    has_reserved_sign = re.search(r"[$%#&]", label)
    is_prose = len(label) > 100 or re.search(r"[A-Za-z]{2} [A-Za-z]{2}", label)
    if not has_markup or has_reserved_sign or is_prose:
        return False
    try:
        MathTextParser("path").parse(f"${label}$")
    except (ValueError, RecursionError):
        return False
    return True


def mathematics(view: View, name: str) -> str | None:
    """The LaTeX for a parameter or an output, or None if it is a word."""
    written = view.parameter(name).get("label", "")
    latex = re.sub(r"^\$(.*)\$$", r"\1", written).translate(_UNESCAPED)
    if not latex:
        return latex_symbol(name)
    symbol = latex if is_mathematics(latex) else latex_symbol(latex)
    return symbol and with_subscript(symbol, split_element(name)[1])


def in_words(view: View, name: str) -> tuple[str, str]:
    """What a parameter or an output is called if it is no symbol, and the brackets that follow if it is an element."""
    array = split_element(name)[0]
    written = view.parameter(name).get("label", "")
    brackets = name.removeprefix(array)
    return (written, brackets and f" {brackets}") if written else (array, brackets)


def label(view: View, name: str) -> str:
    written = view.parameter(name).get("label", "")
    if written and can_draw(written):
        symbol, (words, brackets) = mathematics(view, name), in_words(view, name)
    else:
        words = split_element(name)[0]
        symbol, brackets = latex_symbol(name), name.removeprefix(words)
    return f"${symbol}$" if symbol else text(words, 28) + text(brackets, 28)


def width_of(label: str, of_symbol: int) -> int:
    """In characters. Mathematics is far shorter than its source."""
    if not label.startswith("$"):
        return len(label)
    return of_symbol + sum(len(words) for words in re.findall(r"\\mathrm\{(.*)\}", label)) * 2 // 3


def with_unit(view: View, name: str) -> str:
    unit = view.parameter(name).get("unit")
    if not unit or not can_draw(unit) or view.is_array(name):
        return label(view, name)
    return label(view, name) + _separator(unit, " ") + f"({text(unit, 20)})"


def _separator(words: str, usual: str) -> str:
    """A line that has mathematics is drawn in one font, so words that need another get a line of their own."""
    return "\n" if has_other_script(words) else usual


def time_label(view: View) -> str:
    return "Time" + (f" ({text(view.time_unit, 20)})" if view.time_unit else "")


def title(view: View, words: str, output: str | None, scenario: str = "") -> str:
    """`words` are ready for Matplotlib. A figure of dropped runs says so."""
    if scenario and len(view.scenarios) > 1:
        separator = "\n" if len(scenario) > 12 else _separator(scenario, ", ")
        words += separator + text(scenario)
    if view.is_conditional(output):
        words += "\nconditional on the runs that did not fail"
    return words


def wrapped(words: str, width: int) -> str:
    """On up to three lines. A combination's name may break after each +."""
    lines = textwrap.wrap(printable(words).replace("+", "+ "), width)[:3]
    return "\n".join(text(line, width) for line in lines).replace("+ ", "+")


def one_panel(figure: Figure, height: float, width: float = WIDTH) -> Axes:
    figure.set_size_inches(width, height)
    return figure.subplots()


def panels(
    figure: Figure, count: int, across: int = 3, height: float = 2.4, extra: float = 0.6, **shared: Any
) -> Sequence[Axes]:
    across = 2 if count == 4 else min(count, across)
    down = math.ceil(count / across)
    if count == 1:
        height *= 1.5
    figure.set_size_inches(max(WIDTH, 2.6 * across), down * height + extra)
    return grid(figure, count, across, **shared)


def grid(figure: Figure, count: int, across: int, **shared: Any) -> Sequence[Axes]:
    axes = list(figure.subplots(math.ceil(count / across), across, squeeze=False, **shared).ravel())
    for i, spare in enumerate(axes[count:], count):
        spare.remove()
        axes[i - across].tick_params(labelbottom=True)
    return axes[:count]


def label_some(axis: Axis, labels: Sequence[str], most: int, **options: Any) -> None:
    """Ticks at 0, 1, 2 and so on with users' words; or, if there are more than `most`, at every few."""
    step = math.ceil(len(labels) / most)
    axis.set_ticks(range(0, len(labels), step), [text(label, 24) for label in labels[::step]], **options)


def legend_beside(ax: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, fontsize="small")
