"""How often the interval of a mean holds the truth, when the runs reuse a table of draws."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import gsa
from benchmarks.measure import Row

TABLES = 150
ROWS = 1000


def covered(memory, samples, seed, file):
    """The draws are a chain with this autocorrelation, and their true mean is 0."""
    noise = np.random.default_rng(seed).standard_normal((2 * ROWS, 2))
    np.savetxt(file, lfilter([1], [1, -memory], noise, axis=0)[ROWS:], delimiter=",", header="a,b")
    study = {"model": {"parameters": {"a": 0, "b": 0}}, "draws": str(file), "outputs": {"y": "a + b"}}
    (row,) = gsa.run(study | {"uncertainty": {"samples": samples}, "seed": seed}).uncertainty.itertuples()
    return row.mean_low <= 0 <= row.mean_high


def draws_coverage():
    with tempfile.TemporaryDirectory() as folder:
        hits = sum(covered(0.9, 10 * ROWS, seed, Path(folder) / "draws.csv") for seed in range(TABLES))
    work = "95% interval of a mean, from 10,000 runs of 1,000 autocorrelated draws: coverage"
    yield Row(work, f"{hits} of {TABLES} tables", hits / TABLES, 0.9)


BENCHMARKS = [draws_coverage]
