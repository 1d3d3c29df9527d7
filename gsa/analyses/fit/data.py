"""The table of observations."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gsa.errors import refuse
from gsa.files.measurements import Clock, open_grid, time_and_values, times_in, warn_of_codes
from gsa.files.sheet import is_missing
from gsa.model.graph import Array


class Data:
    """Its rows may be in any order, and several may have one time. A row with no observation is left out."""

    def __init__(self, path: Path, time: str, observed: Sequence[str], clock: Clock) -> None:
        self.path = path
        grid = open_grid(path, [time, *observed])
        if not grid.header:
            raise refuse(path, "the table has no headings", "Add a row that names the time and each observed column.")
        places = [grid.sheet.require(name) for name in observed]
        self._when, _ = time_and_values(grid, time, observed[0], ignored=places)
        self._grid = grid.with_rows(lambda cells: not all(is_missing(cells[place]) for place in places))
        if not self._grid.rows:
            raise refuse(path, "the observed columns have no values", "Fill them in, or choose other columns.")

        self.times, form = times_in(self._grid, self._when, clock)
        span = f"t = {clock.describe(self.times.min())} to {clock.describe(self.times.max())}"
        self.reading = f"{path.name}: {grid.source.form}; {grid.name(self._when)} has {form}, from {span}"
        self.columns: dict[str, Array] = {}  # those that were read, with NaN for an empty cell

    @property
    def warnings(self) -> list[str]:
        return self._grid.warnings

    @property
    def headings(self) -> list[str]:
        return [heading for place, heading in enumerate(self._grid.headings) if heading and place != self._when]

    def column(self, name: str) -> Array:
        if name not in self.columns:
            place = self._grid.sheet.require(name)
            self.columns[name] = values = np.array(self._grid.numbers([place], may_be_missing=True)[0])
            if np.isnan(values).all():
                raise refuse(self.path, f"the column '{name}' has no values", "Fill it in, or choose another.")
            warn_of_codes(self._grid, place, values)
        return self.columns[name]

    def place(self, row: int, name: str = "") -> str:
        """Of a cell, which by default is the row's time."""
        return self._grid.place(self._grid.rows[row][0], self._grid.sheet.require(name) if name else self._when)

    def forbid(self, faulty: Array, name: str, message: str, remedy: str) -> None:
        """Refuse the first `faulty` row. `{}` in the message stands for its value."""
        if faulty.any():
            row = int(faulty.argmax())
            value = (self.column(name) if name else self.times)[row]
            others = f" (and so on {faulty.sum() - 1:,} more lines)" if faulty.sum() > 1 else ""
            raise refuse(self.place(row, name), message.replace("{}", f"{value:.10g}", 1) + others, remedy)
