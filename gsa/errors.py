"""The errors that users see."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

from gsa.shell import quoted

QUOTED = 60  # characters of a user's text that a message repeats
_EXCERPT = 100  # characters of the line that is shown under a message
_MOST_SHOWN = 30  # problems
_MOST_CHOICES = 25
_SIMILARITY = 0.66  # of a word to the one that is suggested. One wrong letter in three just passes


class GsaError(Exception):
    """Something gsa was asked to do cannot be done. The message says why, and what to do about it."""

    exit_status = 1


class RunError(GsaError):
    """The input was valid, but the run failed."""


@dataclass(frozen=True)
class Problem:
    """One fault in the input: where it is, what it is, and its remedy."""

    place: str
    message: str
    remedy: str = ""
    text: str = ""
    span: tuple[int, int] | None = None

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.message}"]
        if self.text.strip():
            lines.extend(f"    {line}" for line in self._marked_excerpt())
        if self.remedy:
            lines.append(self.remedy)
        return "\n".join(lines)

    def _marked_excerpt(self) -> tuple[str, str]:
        """The text about the fault, and a line of carets under the fault itself."""
        indent = len(self.text) - len(self.text.lstrip())
        start, stop = self.span or (indent, len(self.text.rstrip()))
        skipped = max(0, start - _EXCERPT // 2) if len(self.text) > _EXCERPT else 0
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[skipped : skipped + _EXCERPT])

        first = start - skipped
        last = min(stop - skipped, len(excerpt))
        return excerpt, " " * first + "^" * max(1, last - first)


class InputError(GsaError):
    """Bad input, with every problem that was found in it."""

    exit_status = 2

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        shown = [str(problem) for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            shown.append(f"There are {len(self.problems) - _MOST_SHOWN} more problems.")
        return "\n\n".join(shown)


def refuse(place: object, message: str, remedy: str) -> InputError:
    return InputError(Problem(str(place), message, remedy))


def missing_extra(place: object, task: str, extra: str) -> InputError:
    requirement = quoted(f"epigsa[{extra}]")
    return refuse(place, f"{task} needs an optional package", f"Install it: pip install {requirement}")


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The remedy for an unknown word: the nearest choice if one is near, else `otherwise` or the list."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(word[:_EXCERPT].casefold(), folded, n=1, cutoff=_SIMILARITY)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    if otherwise:
        return otherwise
    return f"Choose from: {listed(names, _MOST_CHOICES)}." if names else "Remove it."


def listed(names: Iterable[object], most: int = 8) -> str:
    items = [str(name) for name in names]
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown
