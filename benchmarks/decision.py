"""[decision] on a large sample, from its saved runs to its tables."""

from pathlib import Path

import gsa
from benchmarks.commands import FOLDER, imports
from benchmarks.measure import Row, best_of
from gsa.analyses.decision.tables import decide, gather
from gsa.execution.store import Store
from gsa.pipeline.planning import plan_of


def decision():
    names = [f"x{i}" for i in range(20)]
    effects = " + ".join(f"sin(u*{i + 1})*{name}^2" for i, name in enumerate(names))
    study = {
        "model": {"parameters": dict.fromkeys(names, 0.5) | {"u": 0}},
        "ranges": dict.fromkeys(names, [0, 1]),
        "scenarios": {f"s{u}": {"u": u} for u in range(8)},
        "outputs": {"cost": "u*x0/4", "harm": effects},
        "uncertainty": {"samples": 100_000},
        "decision": {"cost": "cost", "harm": "harm", "willingness": 1},
    }
    study, out = gsa.load_study(study), Path(FOLDER.name, "decision")
    gsa.run(study, out, figures=False)
    seconds, _ = best_of(lambda: decide(gather(plan_of(study, Store(out)), "cost", "harm"), 1))
    work = "A decision from 100,000 runs, 8 scenarios and 20 parameters: time against the imports"
    yield Row(work, f"{seconds:.2f} s; imports {imports():.2f} s", seconds / imports(), 1, True)


BENCHMARKS = [decision]
