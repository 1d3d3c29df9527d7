"""What a method is given, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from gsa.engine.outputs import Columns, Output
from gsa.files.document import Table
from gsa.methods.trust import NOT_CROSSED, has_threshold
from gsa.model.graph import Array
from gsa.progress import tracked
from gsa.sampling.design import Design
from gsa.sampling.space import Space

CONSTANT = "the output does not vary beyond numerical noise"
TOO_FEW = "too few runs are left"

_ROUNDING = 2e-15  # the relative scatter that rounding alone gives a constant: about ten units in the last place
_TINY = 1e-300  # stands in for a scale of 0


@dataclass
class Runs:
    """A design's outputs in one scenario, or their difference between two. A failed run is NaN."""

    design: Any
    space: Space
    varying: Array  # whether each axis has an effect here
    columns: Columns
    chunks: Callable[[], Iterator[Array]]
    noise: Array  # the numerical error of each column
    exact_slopes: Callable[[], Array] | None = None
    plateaus: frozenset[str] = frozenset()  # the outputs that are NaN in some run for want of a distinct peak
    reference: Space | None = None  # of the scenario that is subtracted, in a difference

    @cached_property
    def values(self) -> Array:
        return np.concatenate(list(self.chunks()))

    @cached_property
    def inputs(self) -> Array:
        """The value of each parameter in each run, with the shape (runs, axes).

        In a difference it is the mean of the two scenarios', which has the ranks of whichever samples it.
        """
        inputs = self.design.inputs(self.space)
        return inputs if self.reference is None else (inputs + self.design.inputs(self.reference)) / 2

    @property
    def spaces(self) -> list[Space]:
        return [self.space] if self.reference is None else [self.space, self.reference]

    def worth(self, runs: int) -> float:
        """The share of an independent point that each of so many runs counts for. Below 1 where they reuse draws."""
        return min(space.worth(runs) for space in self.spaces)

    def varies(self, mean: Array, sd: Array, span: Any = slice(None)) -> Array:
        return sd > np.maximum(self.noise[span], _ROUNDING * np.abs(mean))

    @cached_property
    def thresholded(self) -> Array:
        """Whether each column lies behind a threshold, so that a larger sample might vary where this one does not."""
        varying = {name for name, varies in zip(self.space.names, self.varying, strict=True) if varies}
        fixed = self.space.baseline.keys() - varying
        by_output = [bool(varying) and has_threshold(output, fixed) for output in self.columns.outputs]
        return np.array(by_output, bool)[self.columns.owner]

    def complete(self, block_rows: int = 1) -> Iterator[tuple[Array, Array, Array]]:
        """Groups of columns that vary: the blocks in which none failed, the columns, and their values."""
        blocks = self.values.reshape(-1, block_rows, len(self.columns))
        columns_by_pattern: dict[bytes, list[int]] = {}
        for span in self.columns.spans:
            succeeded = ~np.isnan(blocks[:, :, span.start]).any(axis=1)
            columns_by_pattern.setdefault(succeeded.tobytes(), []).extend(range(span.start, span.stop))

        for pattern, members in columns_by_pattern.items():
            succeeded = np.frombuffer(pattern, bool)
            if succeeded.sum() < 2:
                continue
            columns = np.array(members)
            kept_blocks = blocks if succeeded.all() else blocks[succeeded]
            values = kept_blocks.reshape(-1, len(self.columns)).T[columns]
            varies = self.varies(*_mean_and_sd(values), columns)
            if varies.any():
                yield succeeded, columns[varies], values[varies]

    def by_output(self) -> Iterator[tuple[Output, Array, Array, Array]]:
        """As `complete`, for each output. The columns are those of `with_series`, so a series has one more."""
        series = self._series
        for succeeded, columns, values in self.complete():
            owners = self.columns.owner[columns]
            for owner in tracked(np.unique(owners)):
                whole = [len(self.columns) + series.index(owner)] if owner in series else []
                yield (
                    self.columns.outputs[owner],
                    succeeded,
                    np.array([*columns[owners == owner], *whole]),
                    values[owners == owner],
                )

    @property
    def _series(self) -> list[int]:
        return [i for i, output in enumerate(self.columns.outputs) if output.series]

    def with_series(self, blank: "Indices") -> "Indices":
        """With a further column for each series as a whole."""
        places = [*range(len(self.columns)), *(self.columns.spans[i].stop - 1 for i in self._series)]
        times = np.append(blank.time, np.full(len(self._series), np.nan))
        longer = Indices.empty(blank.index, blank.parameters, blank.output[places], times)
        longer.note[:] = blank.note[:, places]
        return longer

    def blank(self, index: str, parameters: Sequence[str], block_rows: int = 1) -> "Indices":
        """Indices with no values yet, and the reason for each column that will get none."""
        failed = np.isnan(self.values.reshape(-1, block_rows, len(self.columns))).any(axis=1)
        too_few = (~failed).sum(axis=0) < 2

        behind_threshold = self.values[:, self.thresholded]
        not_crossed = self.thresholded.copy()
        not_crossed[self.thresholded] = np.fmin.reduce(behind_threshold) == np.fmax.reduce(behind_threshold)

        indices = Indices.empty(index, parameters, self.columns.name, self.columns.time)
        indices.note[:] = np.select([too_few, not_crossed], [TOO_FEW, NOT_CROSSED], CONSTANT).astype(object)
        return indices


def _mean_and_sd(values: Array) -> tuple[Array, Array]:
    """Of each row, which is scaled first so that its squares neither overflow nor underflow."""
    scale = np.maximum(np.abs(values).max(axis=1), _TINY)
    scaled = values / scale[:, None]
    return scaled.mean(axis=1) * scale, scaled.std(axis=1) * scale


@dataclass
class Indices:
    """One index. Its arrays are (parameters, columns); `output` and `time` name the columns."""

    index: str
    parameters: Sequence[str]
    output: Array
    time: Array
    value: Array
    low: Array
    high: Array
    p_value: Array
    p_adjusted: Array
    note: Array

    @classmethod
    def empty(cls, index: str, parameters: Sequence[str], output: Array, time: Array) -> "Indices":
        shape = (len(parameters), len(output))
        value, low, high, p_value, p_adjusted = np.full((5, *shape), np.nan)
        return cls(index, parameters, output, time, value, low, high, p_value, p_adjusted, np.full(shape, "", object))


@dataclass
class Findings:
    indices: list[Indices] = field(default_factory=list)
    convergence: list[tuple[int, Indices]] = field(default_factory=list)  # the indices of smaller samples
    diagnostics: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name, then by scalar output
    has_used_all_draws: bool = False  # so that a larger sample would tell no more


@dataclass(frozen=True)
class Setting:
    """What a method needs to know of the study to make its design."""

    spaces: Sequence[Space]
    seed: int
    methods: Sequence["Method"]
    costly: bool  # the model is a Python function
    stochastic: bool
    has_events: bool = False
    dependent: Mapping[tuple[str, ...], str] = field(default_factory=dict)  # as `Study.dependent`
    differences: Sequence[tuple[Space, Space]] = ()  # the scenarios whose runs are subtracted

    @property
    def names(self) -> tuple[str, ...]:
        return self.spaces[0].names


class Method(Table):
    """A method's table in the study file, and its behaviour."""

    name: ClassVar[str]
    needs_ranges: ClassVar[bool] = True
    accepts_dependence: ClassVar[bool] = False  # if not, a study with dependent parameters is refused
    ranks_by: ClassVar[str] = ""  # the index whose size says how much a parameter matters

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        """The key, message and remedy of each way in which the table does not fit the study."""
        yield from ()

    def design(self, setting: Setting) -> Design:
        raise NotImplementedError

    def analyse(self, runs: Runs) -> Findings:
        raise NotImplementedError

    def refined(self, findings: Mapping[str, Findings]) -> Self | str | None:
        """A larger version of itself, if the findings call for one; or a warning, if there can be none."""
        return None
