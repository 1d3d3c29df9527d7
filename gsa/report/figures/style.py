"""What all figures share: the theme, colours that colour-blind readers can tell apart, and safe labels."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from gsa.files.fonts import can_draw, families, has_other_script
from gsa.report.notation import latex_symbol, printable
from gsa.report.view import View

# Okabe and Ito's palette.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#222222",
)
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK)
GREY = "#999999"
DIVERGING, SEQUENTIAL = "RdBu_r", "mako_r"
WIDTH = 6.5  # inches: the text width of a page
MOST_PARAMETERS = 60


@contextmanager
def theme() -> Iterator[None]:
    settings: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=1.2)}
    settings |= {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False, "text.usetex": False}
    settings |= {"font.family": families(), "mathtext.fontset": "stix"}
    settings |= {"pdf.fonttype": 42, "text.parse_math": True}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def line_style(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": ("-", "--", ":", "-.")[i // len(COLOURS) % 4]}


def text(words: object, most: int = 40) -> str:
    """Users' words, which Matplotlib must not read as mathematics."""
    plain = printable(words)
    return (plain if len(plain) <= most else plain[: most - 1] + "…").replace("$", r"\$")


@lru_cache(maxsize=1024)
def is_mathematics(label: str) -> bool:
    """Whether a model's `label` is LaTeX that Matplotlib knows, which excludes every command that does harm."""
    if len(label) > 100 or re.search(r"[$%#&]|[A-Za-z]{2} [A-Za-z]{2}", label) or not re.search(r"[\\^_]", label):
        return False
    try:
        MathTextParser("path").parse(f"${label}$")
    except (ValueError, RecursionError):
        return False
    return True


def mathematics(view: View, name: str) -> str | None:
    """The LaTeX for a parameter or an output, or None if it is a word."""
    given = re.sub(r"^\$(.*)\$$", r"\1", view.parameter(name).get("label", ""))
    # In double quotes, TOML reads the start of \beta, \tau, \nu, \rho and \frac as a control character.
    given = given.translate({8: r"\b", 9: r"\t", 10: r"\n", 12: r"\f", 13: r"\r"})
    return (given if is_mathematics(given) else latex_symbol(given)) if given else latex_symbol(name)


def label(view: View, name: str) -> str:
    given = view.parameter(name).get("label", "")
    symbol = mathematics(view, name) if can_draw(given) else latex_symbol(name)
    return f"${symbol}$" if symbol else text(given if given and can_draw(given) else name, 28)


def with_unit(view: View, name: str) -> str:
    unit = view.parameter(name).get("unit")
    if not unit or not can_draw(unit):
        return label(view, name)
    return label(view, name) + _separator(unit, " ") + f"({text(unit, 20)})"


def _separator(words: str, usual: str) -> str:
    """A line that has mathematics is drawn in one font, so words that need another get a line of their own."""
    return "\n" if has_other_script(words) else usual


def time_label(view: View) -> str:
    return "Time" + (f" ({text(view.time_unit, 20)})" if view.time_unit else "")


def title(view: View, words: str, output: str | None, scenario: str = "") -> str:
    """`words` are ready for Matplotlib. A figure of dropped runs says so."""
    lines = [words]
    if scenario and len(view.scenarios) > 1:
        lines = [words, text(scenario)] if len(scenario) > 12 else [words + _separator(scenario, ", ") + text(scenario)]
    return "\n".join(lines + ["conditional on the runs that did not fail"] * view.is_conditional(output))


def wrapped(words: str, width: int) -> str:
    return "\n".join(
        text(line, width) for line in textwrap.wrap(printable(words).replace("+", "+ "), width)[:3]
    ).replace("+ ", "+")


def one_panel(figure: Figure, height: float, width: float = WIDTH) -> Axes:
    figure.set_size_inches(width, height)
    return figure.subplots()


def panels(
    figure: Figure, count: int, across: int = 3, height: float = 2.4, extra: float = 0.6, **shared: Any
) -> Sequence[Axes]:
    across = 2 if count == 4 else min(count, across)
    down = -(-count // across)
    figure.set_size_inches(max(WIDTH, 2.6 * across), down * (height if count > 1 else 1.5 * height) + extra)
    axes = list(figure.subplots(down, across, squeeze=False, **shared).ravel())
    for i, spare in enumerate(axes[count:], count):
        spare.remove()
        axes[i - across].tick_params(labelbottom=True)
    return axes[:count]


def legend_beside(ax: Axes, handles: Sequence[Any], names: Sequence[str], **options: Any) -> None:
    ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, fontsize="small", **options)
