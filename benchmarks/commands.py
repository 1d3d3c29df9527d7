"""Whole commands, from start to exit, on one core unless stated."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import rasterio

import gsa
from benchmarks.measure import KENYA, Row, around, best_of, engine
from benchmarks.solvers import CHECKED, DAYS, START, best_heyoka, exact, kenya_rates, matched, measured

ROOT = Path(__file__).parents[1]
FOLDER = tempfile.TemporaryDirectory()
KENYA_STUDY = 'model = "kenya"\nranges = { "*" = "±50%" }\ntime = { end = 100 }\n'
# A child inherits its parent's peak memory, so a small process starts the command and reports on it.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20])
"""
WARM_CHECK = """
import sys, time, gsa.cli
assert not gsa.cli.main(["check", "seir"])
start = time.perf_counter()
assert not gsa.cli.main(["check", sys.argv[1]])
print(time.perf_counter() - start)
"""
SIMULATOR = """
import time
def f(a):
    end = time.process_time() + 0.05
    while time.process_time() < end:
        pass
    return {"y": a}
"""


def timed(*arguments, cores=1, repeats=3):
    """The shortest time of a Python command, and its peak memory in GiB."""
    pin = lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])  # noqa: E731
    command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, arguments)]
    options = {"preexec_fn": pin, "cwd": FOLDER.name, "stderr": subprocess.DEVNULL}
    return min(json.loads(subprocess.check_output(command, **options)) for _ in range(repeats))


def write(name, text):
    Path(FOLDER.name, name).write_text(text, encoding="utf-8")
    return name


def run(study, *options, **how):
    return timed("-m", "gsa", "run", study, "--fresh", *options, **how)


@cache
def imports():
    return timed("-c", "import numba, pandas, scipy.stats, sympy, joblib", repeats=5)[0]


def sobol_study(output, samples):
    return write("sobol.toml", KENYA_STUDY + f'outputs = {{ y = "{output}" }}\nsobol = {{ samples = {samples} }}')


def start_up():
    for options, name, target in ((["--no-figures"], "with `--no-figures`", 0.9), ([], "with figures", 2.5)):
        seconds = run(ROOT / "studies/kenya_prcc.toml", *options, repeats=5)[0]
        text = f"{seconds:.2f} s; imports {imports():.2f} s"
        yield Row(f"`kenya_prcc` {name}: time against the imports", text, seconds / imports(), target, True)
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gsa", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in listing.stderr.splitlines()}
    count = len(loaded & {"numpy", "scipy", "pandas", "numba", "sympy", "matplotlib"})
    yield Row("`gsa --help`: numerical libraries imported", f"{timed('-m', 'gsa', '--help')[0]:.2f} s", count, 0, True)


def age_groups(groups):
    """SEIR, with every group in contact with every other."""
    equations, initial = {}, {}
    for i in range(groups):
        force = "+".join(f"{1 / (1 + abs(i - j)):.4f}*I{j}/(S{j}+E{j}+I{j}+R{j})" for j in range(groups))
        new = f"beta*({force})*S{i}"
        equations |= {
            f"S{i}": f"-{new}",
            f"E{i}": f"{new} - 0.2*E{i}",
            f"I{i}": f"0.2*E{i} - gamma*I{i}",
            f"R{i}": f"gamma*I{i}",
        }
        initial |= {f"S{i}": 1000, f"E{i}": 0, f"I{i}": 1, f"R{i}": 0}
    return {"parameters": {"beta": 0.1, "gamma": 0.1}, "initial": initial, "equations": equations}


def new_model():
    """gsa keeps no compiled model, so every run pays this, and the first after an edit pays no more."""
    edits = itertools.count(1)
    for name, base, state, target in (
        ("Kenya", {"extends": "kenya"}, "I_h", 2),
        ("100 states", age_groups(25), "I0", 15),
    ):

        def first_run(base=base, state=state):
            model = base | {"definitions": {"edited": f"{state}^{next(edits) / 7}"}}
            gsa.run({"model": model, "time": {"end": 100}, "outputs": {"y": "integral(edited)", "z": f"peak({state})"}})

        seconds = best_of(first_run)[0]
        text = f"reading, compiling and a baseline run {seconds:.2f} s"
        yield Row(f"After an edit, {name}: added time against the imports", text, seconds / imports(), target, True)


def patches_of_ages(patches):
    """SEIR in 16 ages, whose people meet at home and on visits to the other patches."""
    rng = np.random.default_rng(0)
    visits = 0.9 * np.eye(patches) + 0.1 / patches
    return write(
        "ages.toml",
        f"""
        dimensions = {{ age = 16, patch = {patches} }}
        initial = {{ S = "N - I", E = 0, I = 1, R = 0 }}
        r0 = {{ infected = ["E", "I"] }}
        [parameters]
        q = 0.03
        sigma = 0.3
        gamma = 0.2
        C = {{ over = ["age", "age"], value = {rng.uniform(0.1, 2, (16, 16)).tolist()} }}
        M = {{ over = ["patch", "patch"], value = {visits.tolist()} }}
        N = {{ over = ["age", "patch"], value = {rng.uniform(1e3, 1e4, (16, patches)).tolist()} }}
        [definitions]
        "local[a in age, p in patch]" = "sum(C[a, b]*I[b, p]/N[b, p] for b in age)"
        "new[a in age, p in patch]" = "q*S[a, p]*sum(M[p, r]*local[a, r] for r in patch)"
        [equations]
        "S[a in age, p in patch]" = "-new[a, p]"
        "E[a in age, p in patch]" = "new[a, p] - sigma*E[a, p]"
        "I[a in age, p in patch]" = "sigma*E[a, p] - gamma*I[a, p]"
        "R[a in age, p in patch]" = "gamma*I[a, p]"
        """,
    )


def large_models():
    seconds = timed("-m", "gsa", "check", patches_of_ages(10))[0]
    work = "`check` on 16 ages × 10 patches × 4 states"
    yield Row(f"{work}: time against the imports", f"{seconds:.2f} s", seconds / imports(), 5, True)

    # The sums have 16 + patches terms, so ten times the patches make 10*26/17 times the terms.
    def warm(patches):
        command = [sys.executable, "-c", WARM_CHECK, patches_of_ages(patches)]
        return float(subprocess.check_output(command, cwd=FOLDER.name).split()[-1])

    ten, one = np.min([(warm(10), warm(1)) for _ in range(5)], axis=0)
    work = "The same, beyond start-up: time against one patch, which has a 15th of the terms"
    yield Row(work, f"{ten:.2f} s; {one:.2f} s", ten / one, 15.3, True)


def long_series():
    seconds = []
    for rows in (3650, 36500):
        days = np.linspace(0, 3650, rows)
        rain = 100 + 80 * np.sin(days / 29) + np.random.default_rng(0).uniform(-20, 20, rows)
        table = Path(FOLDER.name, "rain.csv")
        np.savetxt(table, np.column_stack([days, rain]), delimiter=",", header="day,mm", comments="")
        model = {"extends": "nets", "series": {"rain": {"table": table}}}
        study = {"model": model, "time": {"end": 3650}, "outputs": {"y": "mean(I)"}}
        sample = around({"k": 0.005}, 256)
        seconds.append(best_of(lambda study=study, sample=sample: engine(study, sample, ["k"])())[0])
    work = "Reading a series of 36,500 rows, and 256 runs that stop at each: time against a tenth of the rows"
    yield Row(work, f"{seconds[1]:.2f} s; {seconds[0]:.2f} s", seconds[1] / seconds[0], 10, True)


def further_runs():
    sample = around(KENYA, 8192)
    truth = exact(lambda t, y, k: kenya_rates(y, t, k), START, DAYS, sample[:CHECKED], 1)[:, -1:]
    study = {"model": "kenya", "time": {"end": 100}, "outputs": {"y": "final(I_h)"}}
    error = measured(engine(study, sample, KENYA), truth).error
    peer = matched(lambda tolerance: best_heyoka(sample, tolerance, series=False), truth, error)

    def command(samples):
        return run(sobol_study("final(I_h)", samples), "--no-figures", repeats=1)[0]

    small, large, bare = np.min([(command(4096), command(65536), best_of(peer.work)[0]) for _ in range(5)], axis=0)
    ours, theirs = 1e6 * (large - small) / (20 * (65536 - 4096)), 1e6 * bare / peer.runs
    text = f"gsa {ours:.1f} µs (error {error:.0e}); heyoka {theirs:.1f} µs ({peer.error:.0e})"
    yield Row(
        "Sobol of `final(I_h)`, 1.3 million runs, each further run: speed against heyoka's bare solve",
        text,
        theirs / ours,
        3,
    )


def two_cores():
    write("sim.py", SIMULATOR)
    simulator = 'model = { function = "sim.py:f", parameters = { a = 1 } }\nranges = { a = [0, 1] }'
    ensemble = KENYA_STUDY.replace("100", "1000") + 'outputs = { y = "integral(I_h)" }\nsobol = { samples = 65536 }'
    for name, text, target in (
        ("1.3 million Kenya runs of 1,000 days", ensemble, 1.85),
        ("1,000 calls of a 50 ms simulator", simulator, 1.8),
    ):
        one, two = (run(write("cores.toml", text), "--no-figures", cores=cores, repeats=2)[0] for cores in (1, 2))
        yield Row(f"{name}: speed on two cores against one", f"{one:.1f} s; {two:.1f} s", one / two, target)


def memory():
    (small, _), (large, peak) = (
        run(sobol_study("I_h", samples), "--no-figures", repeats=2) for samples in (6554, 65536)
    )
    work = "Sobol of a 101-point series, 1.3 million runs"
    yield Row(f"{work}: peak memory in GiB", f"{large:.1f} s", peak, 1, True)
    yield Row(f"{work}: time against a tenth as many", f"{large:.1f} s; {small:.1f} s", large / small, 11, True)


def raster():
    rng, shape = np.random.default_rng(0), {"height": 800, "width": 750, "count": 1, "dtype": "float32"}
    for name, low, high in (("t.tif", 14, 34), ("r.tif", 10, 240)):
        with rasterio.open(
            Path(FOLDER.name, name), "w", transform=rasterio.Affine(0.01, 0, 34, 0, -0.01, 5), **shape
        ) as file:
            file.write(rng.uniform(low, high, (1, 800, 750)))
    text = 'model = "kenya_climate"\nranges = { "*" = "±10%" }\n'
    text += 'map = { rasters = { T = "t.tif", R = "r.tif" }, samples = 200 }'
    seconds, peak = run(write("raster.toml", text), "--no-figures", repeats=1)
    baseline = gsa.load_model("kenya_climate").parameters
    bare = 120 * best_of(engine({"model": "kenya_climate"}, around(baseline, 10**6), baseline))[0]
    work = "R0 over 600,000 cells, 200 samples each"
    yield Row(f"{work}: time against the bare evaluations", f"{seconds:.1f} s; {bare:.1f} s", seconds / bare, 3, True)
    yield Row(f"{work}: peak memory in GiB", "", peak, 1, True)


BENCHMARKS = [start_up, new_model, large_models, long_series, further_runs, two_cores, memory, raster]
