"""python -m benchmarks [NAME...]: print each measurement beside its target, as a Markdown table."""

import os
import sys

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads, and for the commands too

from benchmarks import commands, dependence, estimators, fitting, networks, periodic, shapes, solvers, thresholds  # noqa: E402

ALL = {
    bench.__name__: bench
    for module in (solvers, shapes, networks, estimators, commands, periodic, thresholds, fitting, dependence)
    for bench in module.BENCHMARKS
}

if unknown := set(sys.argv[1:]) - set(ALL):
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(ALL)}.")
print("| Work | Measured | Result | Target | Met |\n|---|---|---:|---:|---|")
for name in sys.argv[1:] or ALL:
    for row in ALL[name]():
        print(row, flush=True)
