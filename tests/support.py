"""Shorthand for the tests, and the Kenya model written independently for SciPy."""

import os
import shutil
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gsa
from gsa.model.numeric import evaluate as numeric
from gsa.model.parser import parse

ROOT = Path(__file__).parents[1]
GSA = [sys.executable, "-m", "gsa"]
KENYA_RANGES = {"delta_v": [0, 0.7311], "*": "±50%"}
KENYA_START = [7000, 300, 300, 50, 800, 200]
INSECTICIDES = {"deltamethrin": {"delta_v": 0.4862}, "permethrin": {"delta_v": 0.2562}, "resistant": {"delta_v": 0}}
KENYA_CLIMATE = {
    "model": "kenya_climate",
    "ranges": {"*": "±10%"},
    "set": {"delta_v": 0},
    "outputs": {"R0": "R0", "risk": "R0 > 1"},
}
AGES = ["child", "adult", "elder"]
CONTACTS = [[8, 3, 0.5], [2, 6, 1], [0.7, 2.5, 2]]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs the signals, limits or shell of POSIX")


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def command(*arguments, **options):
    return subprocess.run([*GSA, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=300, **options)


def need(program):
    """The program's path. Without it the test skips, except in CI."""
    path = shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def ode(parameters=None, r0=None, definitions=None, **states):
    """A model from `state=(initial value, rate)`."""
    model = {"parameters": parameters or {}, "definitions": definitions or {}}
    model |= {"initial": {k: v[0] for k, v in states.items()}, "equations": {k: v[1] for k, v in states.items()}}
    return model | ({"r0": r0} if r0 else {})


def sir(**parameters):
    return ode(
        {"beta": 0.3, "gamma": 0.1, "N": 1000, "I0": 1} | parameters,
        {"infected": ["I"], "new_infections": {"I": "beta*S*I/N"}},
        S=("N - I0", "-beta*S*I/N"),
        I=("I0", "beta*S*I/N - gamma*I"),
        R=(0, "gamma*I"),
    )


def aged():
    """An SIR model of three age groups."""
    return {
        "dimensions": {"age": AGES},
        "parameters": {
            "q": 0.05,
            "gamma": {"over": "age", "value": [0.2, 0.15, 0.1]},
            "N": {"over": "age", "value": [300, 500, 200]},
            "C": {"over": ["age", "age"], "value": CONTACTS},
        },
        "initial": {"S[i in age]": "N[i] - I[i]", "I[i in age]": 0, "I[adult]": 1},
        "definitions": {"force[i in age]": "q*sum(C[i, j]*I[j]/N[j] for j in age)"},
        "equations": {"S[i in age]": "-force[i]*S[i]", "I[i in age]": "force[i]*S[i] - gamma[i]*I[i]"},
        "r0": {"infected": ["I"], "new_infections": {"I[i in age]": "force[i]*S[i]"}},
    }


def algebraic(formula, ranges, baseline=1, **study):
    model = {"parameters": dict.fromkeys(ranges, baseline)}
    outputs = formula if isinstance(formula, dict) else {"y": formula}
    return {"model": model, "ranges": ranges, "outputs": outputs, **study}


def at_baseline(model, output, end=None, **study):
    study = {"model": model, "outputs": {"out": output}, **({"time": {"end": end}} if end else {}), **study}
    table = gsa.run(study).uncertainty
    values = table.baseline[table.output == "out"].to_numpy()
    return values[0] if len(values) == 1 else values


def index(result, name, output=None, column="value", scenario=None):
    """One index of a scalar output, by parameter."""
    rows = result.indices[(result.indices["index"] == name) & result.indices.time.isna()]
    rows = rows[rows.output == (output or rows.output.iloc[0])]
    return rows[rows.scenario == (scenario or rows.scenario.iloc[0])].set_index("parameter")[column]


def evaluate(study, **columns):
    """The engine's outcome for rows of one's own choosing."""
    study = gsa.load_study(study)
    scenario, columns = study.scenarios[0], {name: np.asarray(value, float) for name, value in columns.items()}
    return study.evaluator(scenario)(scenario.space.baseline | columns, len(next(iter(columns.values()))))


def kenya_rates(y, p):
    S_h, I_h, S_q, I_q, S_r, I_r = y[:6]
    fs, fi = p["alpha_s"] * p["b"] * S_h / p["N_h"], p["alpha_i"] * p["b"] * I_h / p["N_h"]
    new, death = p["b"] * p["beta_h"] * I_q / p["N_h"] * S_h, p["mu_v"] + p["delta_v"]
    return [
        p["alpha_h"] + p["gamma_h"] * I_h - new - p["mu_h"] * S_h,
        new - (p["mu_h"] + p["delta_h"] + p["gamma_h"]) * I_h,
        p["omega"] * S_r - (death + fs + fi) * S_q,
        p["omega"] * I_r - (death + fs + fi) * I_q,
        p["alpha_v"] * p["N_v"] + p["p"] * fs * S_q - (p["omega"] + death) * S_r,
        p["q"] * fi * S_q + (p["p_1"] * fs + p["q_1"] * fi) * I_q - (p["omega"] + death) * I_r,
    ]


def reference(rates, end, start, method="DOP853", **options):
    return solve_ivp(rates, (0, end), start, method, dense_output=True, **({"rtol": 1e-12, "atol": 1e-13} | options))


def python_study(source, model=None, **more):
    """A study of the function `f` in `source`."""
    write("sim.py", "import os, time\nimport numpy as np\n" + source)
    model = {"function": "sim.py:f", "parameters": {"a": 0.5, "b": 1}, **(model or {})}
    return {"model": model, "ranges": {"a": [0, 1], "b": [1, 2]}, "uncertainty": {"samples": 40}, **more}


SMALL_STUDY = {
    "model": sir(),
    "ranges": {"beta": [0.2, 0.6], "gamma": "±20%"},
    "time": {"end": 50},
    "outputs": {"y": "peak(I)"},
}


def runs_computed(study, **options):
    return gsa.run(study, "out", figures=False, **options).manifest["runs"]["computed"]


def value_of(text, **values):
    return float(numeric([parse(text).node], values)[0])


def model_refusal(model):
    with pytest.raises(gsa.GsaError) as error:
        gsa.load_model(model)
    assert error.value.exit_status == 2
    return str(error.value)


class Elements(HTMLParser):
    """The tags of a page, the addresses that it refers to, and its text."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href", "srcset") and value[0] != "#"]

    def handle_data(self, data):
        self.text += data


def study_refusal(change):
    """The message for a sound study that is spoilt by `change`."""
    with pytest.raises(gsa.GsaError) as error:
        gsa.load_study({"model": sir(), "ranges": {"beta": [0.1, 0.5]}} | change)
    assert error.value.exit_status == 2
    return str(error.value)


def assert_one_shard_for_each_chunk(cli, file):
    """When far more shards are asked for."""
    text = cli("submit", file, "--shards", 500, "--dry-run")[1]
    gsa.run(file, "out", figures=False)
    chunks = len(list(Path("out/runs").glob("*.chunk")))
    assert f"--array=1-{chunks} " in text and f'TASK_ID/{chunks}"' in text and f"only {chunks} shard" in text


def imported_by(*arguments):
    """The modules that a command has imported when it ends."""
    script = (
        "import atexit, sys, gsa.cli\natexit.register(lambda: print('\\n', *sys.modules))\nsys.exit(gsa.cli.main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, encoding="utf-8", timeout=300
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())
