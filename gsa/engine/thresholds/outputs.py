"""The thresholds that a study's outputs ask for."""

from dataclasses import dataclass

from gsa.engine.outputs import Reduction
from gsa.engine.settings import Solver
from gsa.engine.thresholds.critical import Number, critical
from gsa.model.equations import Infection, System
from gsa.model.graph import Array
from gsa.model.numeric import Values, evaluate_rows


@dataclass
class Thresholds:
    system: System
    infection: Infection
    solver: Solver
    r0: Number
    values: Values
    rows: int

    def of(self, reduction: Reduction) -> tuple[Array, Array]:
        """Its value, which is NaN where it fails, and its status."""
        if reduction.op != "critical":
            raise NotImplementedError(reduction.op)
        _, parameter, *bounds = reduction.args
        low, high = evaluate_rows(bounds, self.values, self.rows)
        return critical(self.r0, self.values, self.rows, parameter.name, low, high)[:2]
