"""Analyses: tables of the study file that bring their own computing, tables, figures and sentences.

An analysis is one folder, and one line here. It is imported only when a study or a result has its table.
"""

from collections import UserDict
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from gsa.analyses.base import Analysis


class _Registry(UserDict[str, Any]):
    """Each key of the study file, with its class or with the "module:name" of that class."""

    def __getitem__(self, key: str) -> type[Analysis]:
        entry = super().__getitem__(key)
        if isinstance(entry, str):
            module, _, name = entry.partition(":")
            return getattr(import_module(module), name)
        return entry

    def among(self, keys: Iterable[str]) -> list[type[Analysis]]:
        """Those that have one of these keys, in the order of the list."""
        wanted = set(keys)
        return [self[key] for key in self if key in wanted]


ANALYSES = _Registry(
    {
        "fit": "gsa.analyses.fit.analysis:Fit",  # first, since the others start from its baseline
        "map": "gsa.analyses.maps.analysis:Map",
        "control": "gsa.analyses.control.analysis:Control",
        "bifurcation": "gsa.analyses.bifurcation.analysis:Bifurcation",
        "decision": "gsa.analyses.decision.analysis:Decision",  # last, since the others may make its scenarios
    }
)
