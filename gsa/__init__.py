"""Uncertainty and global sensitivity analysis of models written in TOML.

The names in `__all__` are the whole public interface. They load on first use, so that importing the
package, as `gsa --help` and every simulator process do, costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gsa.version import __version__ as __version__

if TYPE_CHECKING:
    from gsa import plot
    from gsa.api import Model, analyze, load_model, load_study, run
    from gsa.errors import GsaError
    from gsa.pipeline.result import Result, load
    from gsa.study import Study

__all__ = ["GsaError", "Model", "Result", "Study", "analyze", "load", "load_model", "load_study", "plot", "run"]

_HOMES = {"GsaError": "errors", "Result": "pipeline.result", "load": "pipeline.result", "Study": "study"}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("gsa.plot")
    if name in __all__:
        return getattr(import_module(f"gsa.{_HOMES.get(name, 'api')}"), name)
    raise AttributeError(f"module 'gsa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
