"""What the core asks of an analysis. Every step but `read` does nothing by default.

1. Its table is checked. That part of the protocol is `Extension`, since the study reader calls it.
2. `prepare` may change the study before it is sampled.
3. `chunks` adds work, which is stored, resumed and shared out like any other.
4. `add_results` adds tables, and `report` describes them.

The class methods are given a result alone, so that a stored one can be opened and drawn without its study.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, cast

from gsa.execution.chunks import Chunk
from gsa.execution.plan import Plan
from gsa.execution.store import Store
from gsa.progress import Progress
from gsa.report.sections import Contribution
from gsa.report.view import View
from gsa.results.tables import Layout, Tables
from gsa.study.extension import Extension
from gsa.study.study import Study


class Analysis(Extension[Study]):
    layouts: ClassVar[Mapping[str, Layout]] = {}  # of its tables, each of which is a CSV file and a frame of the Result
    attachments: ClassVar[tuple[str, ...]] = ()  # dicts in the Result that are no tables; see `write_attachments`

    def prepare(self, study: Study, store: Store, progress: Progress) -> Study:
        """The study as it is to be sampled. Work that is costly belongs in `store.remember`."""
        return study

    def provisional(self, study: Study) -> Study:
        """A study that has as many chunks as the prepared one, and costs nothing to make."""
        return study

    def chunks(self, study: Study) -> list[Chunk]:
        return []

    def add_results(self, plan: Plan, result: Tables) -> list[str]:
        """Add tables to `result`, and perhaps an entry under its own key in the manifest. Returns warnings."""
        return []

    @classmethod
    def write_attachments(cls, result: Tables, folder: Path) -> None:
        """The manifest is written afterwards, so it can list the files."""

    @classmethod
    def read_attachments(cls, result: Tables, folder: Path) -> None:
        pass

    @classmethod
    def report(cls, view: View) -> Contribution:
        return Contribution()


def analyses_of(study: Study) -> list[Analysis]:
    return cast(list[Analysis], list(study.extensions.values()))
