"""python -m benchmarks [NAME...]: print each measurement beside its target, as a Markdown table."""

import os
import sys
from importlib import import_module

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads, and for the commands too

MODULES = [
    *("solvers", "shapes", "networks", "estimators", "commands"),
    *("periodic", "thresholds", "fitting", "dependence", "surrogate", "given", "decision"),
]
ALL = {bench.__name__: bench for module in MODULES for bench in import_module(f"benchmarks.{module}").BENCHMARKS}

if unknown := set(sys.argv[1:]) - set(ALL):
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(ALL)}.")
print("| Work | Measured | Result | Target | Met |\n|---|---|---:|---:|---|")
for name in sys.argv[1:] or ALL:
    for row in ALL[name]():
        print(row, flush=True)
