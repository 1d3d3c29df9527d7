"""SBML as a front end: a file becomes the dict of a model file."""

from pathlib import Path
from typing import TYPE_CHECKING

from gsa.errors import missing_extra

if TYPE_CHECKING:
    from gsa.model.sbml.translation import Translation

SUFFIXES = (".xml", ".sbml")


def translated(path: Path, reserved: tuple[str, ...] = ()) -> "Translation":
    """An id that is `reserved` gets a trailing underscore, as `t` does."""
    try:
        import libsbml  # noqa: F401
    except ImportError:
        raise missing_extra(path, "reading SBML", "sbml") from None
    from gsa.model.sbml.translation import translate

    return translate(path, reserved)
