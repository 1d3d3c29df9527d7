"""What all figures share: the theme, colours that colour-blind readers can tell apart, and safe labels."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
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
from gsa.study.figures import FONT_SIZE, MM_IN_INCH, Figures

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
ABOVE, CELL = "above", "cell"  # the ids of a legend between a panel and its title, and of a number in a heatmap

_SQUEEZE = 0.7  # the share of its width to which a panel may narrow, before the figure gets fewer columns
_AROUND_PANELS = 0.8  # inches of a figure's height, for its title and the like
_settings: ContextVar[Figures | None] = ContextVar("settings", default=None)  # None outside the theme

_DASHES = ("-", "--", ":", "-.")
# In double quotes, TOML reads the start of \beta, \tau, \nu, \rho and \frac as a control character.
_UNESCAPED = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


_TICKS = {
    **{"color": INK, "direction": "out", "labelsize": 10.56, "major.pad": 3.5},
    **{"major.size": 4.8, "major.width": 1.0, "minor.size": 3.2, "minor.width": 0.8},
}
# Every float is a length in points, and follows the size of the font.
_THEME = {
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
    **dict.fromkeys(("xtick.bottom", "ytick.left", "axes.spines.bottom", "axes.spines.left"), True),
    **dict.fromkeys(("xtick.top", "ytick.right", "axes.spines.top", "axes.spines.right"), False),
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), FONT_SIZE),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), INK),
    **dict.fromkeys(("figure.facecolor", "axes.facecolor", "patch.edgecolor"), "white"),
    "axes.axisbelow": True,
    "axes.grid": False,
    "axes.labelpad": 4.0,
    "axes.linewidth": 1.0,
    "axes.titlepad": 6.0,
    "grid.linestyle": "-",
    "grid.linewidth": 0.8,
    "legend.fontsize": 9.6,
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
def theme(settings: Figures | None = None) -> Iterator[None]:
    settings = settings or Figures()
    factor = settings.points / FONT_SIZE
    scaled = {key: value * factor if isinstance(value, float) else value for key, value in _THEME.items()}
    everything: Any = scaled | _fonts(settings.font)
    token = _settings.set(settings)
    try:
        with matplotlib.rc_context(everything), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            yield
    finally:
        _settings.reset(token)


def _fonts(font: str | None) -> dict[str, Any]:
    """Mathematics is set in the chosen font too, and takes from STIX the signs that it lacks."""
    if font is None:
        return {"font.family": families()}
    pattern = re.sub(r"[-\\:,]", r"\\\g<0>", families(font)[0])
    faces = dict.fromkeys(("rm", "sf", "tt", "cal"), "") | {"it": ":italic", "bf": ":bold", "bfit": ":italic:bold"}
    mathematics = {f"mathtext.{face}": pattern + kind for face, kind in faces.items()}
    return mathematics | {"font.family": families(font), "mathtext.fontset": "custom", "mathtext.fallback": "stix"}


def is_custom() -> bool:
    """Whether the page or the words differ from those for which the figures have their sizes."""
    settings = _settings.get()
    return bool(settings and (settings.width or settings.font or settings.font_size or settings.labels))


def scale() -> float:
    """The size of the font against the default. A length that goes with the text is multiplied by it."""
    return matplotlib.rcParams["font.size"] / FONT_SIZE


def size_of_names() -> Any:
    """Of the parameters along an axis. Symbols are easier to read if larger, unless the user has chosen a size."""
    settings = _settings.get()
    if settings is None:
        return matplotlib.rcParams["ytick.labelsize"]
    return "medium" if settings.width or settings.font_size else "large"


def line_style(i: int) -> dict[str, Any]:
    cycle, colour = divmod(i, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[cycle % len(_DASHES)]}


def band(line: dict[str, Any]) -> dict[str, Any]:
    """The style of the band around a line."""
    return {"color": line["color"], "alpha": 0.15, "linewidth": 0}


def text(words: object, most: float = 40) -> str:
    """Users' words, which Matplotlib must not read as mathematics."""
    plain = printable(words)
    if len(plain) > most:
        plain = plain[: int(most) - 1] + "…"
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


def _given(view: View, name: str) -> str | None:
    """The label that [figures] gives a name, or the array of which it is an element. It is never cut short."""
    labels, array = view.figures.labels, split_element(name)[0]
    if name in labels:
        return text(labels[name], math.inf)
    return f"{text(labels[array], math.inf)} {text(name.removeprefix(array), 28)}" if array in labels else None


def scenario(view: View, name: str, most: int = 40) -> str:
    """A scenario, or a difference of two."""
    labels = view.figures.labels
    if name in labels:
        return text(labels[name], math.inf)
    reference = view.manifest["study"].get("reference", "")
    pair = (name.removesuffix(f" - {reference}"), reference)
    if name in view.manifest["differences"] and not labels.keys().isdisjoint(pair):
        return " - ".join(scenario(view, each, most) for each in pair)
    return text(name, most)


def scenario_title(view: View, name: str, width: int) -> str:
    """For one of several panels."""
    return scenario(view, name) if name in view.figures.labels else wrapped(name, width)


def shown(view: View, count: int, most: int = MOST_PARAMETERS) -> int:
    """How many of `count` parameters a figure shows."""
    return min(count, view.figures.top or most)


def label(view: View, name: str) -> str:
    if given := _given(view, name):
        return given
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
    if not unit or not can_draw(unit) or view.is_array(name) or _given(view, name):
        return label(view, name)
    return label(view, name) + _separator(unit, " ") + f"({text(unit, 20)})"


def _separator(words: str, usual: str) -> str:
    """A line that has mathematics is drawn in one font, so words that need another get a line of their own."""
    return "\n" if has_other_script(words) else usual


def time_label(view: View) -> str:
    return "Time" + (f" ({text(view.time_unit, 20)})" if view.time_unit else "")


def title(view: View, words: str, output: str | None, scenario_name: str = "") -> str:
    """`words` are ready for Matplotlib. A figure of dropped runs says so."""
    if scenario_name and len(view.scenarios) > 1:
        name = scenario(view, scenario_name)
        separator = "\n" if len(name) > 12 else _separator(name, ", ")
        words += separator + name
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
    """The figure has its size for `across` columns. On a narrow page it gets fewer, and is made taller."""
    settings = _settings.get()
    if settings and settings.width:
        width, height = figure.get_size_inches()
        room = settings.width / MM_IN_INCH / scale()
        fewer = max(1, min(across, int(across * room / width / _SQUEEZE)))
        fewer = math.ceil(count / math.ceil(count / fewer))  # so that the rows are about as full
        taller = math.ceil(count / fewer) / math.ceil(count / across)
        figure.set_figheight(_AROUND_PANELS + (height - _AROUND_PANELS) * taller)
        across = fewer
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
    ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
