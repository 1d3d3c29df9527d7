"""The states inside a step, by the method that took it."""

from typing import Any

from gsa.engine.solver import dopri5, rodas5, taylor
from gsa.engine.solver.lanes import compiled
from gsa.engine.solver.workspace import DORMAND_PRINCE, ROSENBROCK, TAYLOR, Task, Work


@compiled
def prepare(task: Task, w: Work, h: Any, i: int) -> None:
    """What `interpolate` needs for state i."""
    if task.method == DORMAND_PRINCE:
        dopri5.prepare_dense(task, w, h, i)
    elif task.method == ROSENBROCK:
        rodas5.prepare_dense(w, i)


@compiled
def interpolate(task: Task, w: Work, i: int, theta: Any) -> Any:
    """State i at the fraction `theta` of the step."""
    if task.method == TAYLOR:
        return taylor.interpolate(task, w, i, theta)
    a, b, c = w.dense[3 * i], w.dense[3 * i + 1], w.dense[3 * i + 2]
    return w.y[i] + theta * (w.new[i] - w.y[i] + (1.0 - theta) * (a + theta * (b + (1.0 - theta) * c)))
