"""A table of the study file that the core does not know. The reader hands it to its analysis to be checked."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from gsa.engine.outputs import Output
from gsa.engine.settings import Time
from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.model.graph import Node

S = TypeVar("S")  # the Study, which holds its extensions and so cannot be named here


class Supplier(NamedTuple):
    """An analysis that gives a parameter its values.

    A value that varies in time leaves no room for a range or a scenario. Any other takes the place of the
    baseline, so a relative range or a scenario's expression still applies to it.
    """

    key: str
    noun: str  # for messages: what the values come from, or what a parameter that varies in time is called
    in_time: bool


class Extension(Generic[S]):
    """The first part of `gsa.analyses.base.Analysis`. An instance holds the checked settings."""

    key: ClassVar[str]  # of its table
    stands_alone: ClassVar[bool] = False  # its results do not need the study's own baseline to succeed

    @classmethod
    def read(cls, document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Self | None:
        """The settings, or None if they are beyond use. Every fault is reported to `document`."""
        raise NotImplementedError

    def supplied(self) -> Mapping[str, Supplier]:
        """The parameters to which it gives values."""
        return {}

    def parameters(self) -> dict[str, float]:
        """Those that it adds to the model's own, with their values."""
        return {}

    def horizon(self) -> Time | None:
        """For a study that has no [time]."""
        return None

    def expressions(self) -> Sequence[Node]:
        """Those that it computes itself. Their parameters count as used, and their series must cover the horizon."""
        return ()

    def drawn(self, study: S) -> tuple[str, ...]:
        """The parameters whose ranges it replaces by draws."""
        return ()

    def outputs(self) -> Sequence[Output]:
        """Outputs that the study gets, unless it has its own of the same name."""
        return ()

    def check(self, document: Document, study: S) -> None:
        """Report the ways in which the table does not fit the rest of the study."""

    def scenario_names(self, study: S, names: list[str]) -> list[str]:
        """The scenarios that there will be in place of these, once the study is prepared."""
        return names

    def labelled(self) -> Iterable[str]:
        """Names of its own that its figures show, and that [figures] may therefore label."""
        return ()

    def files(self) -> Mapping[tuple[str, ...], Path]:
        """The files that its table names, each by the keys that lead to it inside the table."""
        return {}

    def digest(self) -> str | None:
        """Of what those files hold, so that a batch job can tell if they have changed."""
        return None

    def describe(self, study: S) -> Iterable[str]:
        """Lines for `gsa check`."""
        return ()

    def runs(self, study: S) -> int:
        """The number that it adds to each scenario."""
        return 0


def supplied_by(extensions: Iterable[Extension[Any]]) -> dict[str, Supplier]:
    """The parameters that take their values from any of these."""
    return {name: supplier for extension in extensions for name, supplier in extension.supplied().items()}
