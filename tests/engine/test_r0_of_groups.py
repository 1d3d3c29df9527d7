"""R0 of ages crossed with patches, against the next-generation matrix built in NumPy."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import ROOT, at_baseline

import gsa
from gsa.engine.r0 import reproduction_number
from gsa.engine.settings import Solver
from gsa.engine.status import Status

Q, SIGMA, GAMMA, SUPPLY, FERTILITY = 0.02, 0.3, 0.2, 5.0, 1e-4
EACH = "[i in age, p in patch]"


def arrays(ages, patches):
    rng = np.random.default_rng(1)
    return {
        "C": (["age", "age"], rng.uniform(0.1, 2, (ages, ages)) * 16 / ages),
        "M": (["patch", "patch"], rng.uniform(0, 0.1, (patches, patches)) + np.eye(patches)),
        "m": (["patch", "patch"], rng.uniform(0, 0.01, (patches, patches))),
        "N0": (["age", "patch"], rng.uniform(1e3, 1e4, (ages, patches))),
        "a": ("age", np.append(rng.uniform(0.5, 1, ages - 1) / 1825, 0)),
        "mu": ("age", rng.uniform(1, 3, ages) / 36500),
    }


def seir(features, ages=5, patches=3):
    size = "(S[j, r] + E[j, r] + I[j, r] + R[j, r])" if "counted" in features else "N0[j, r]"
    force = f"q*sum(M[p, r]*sum(C[i, j]*I[j, r]/{size} for j in age) for r in patch)"
    if "flat" in features:
        force = f"q*sum(M[p, r]*C[i, j]*I[j, r]/{size} for j in age for r in patch)"
    if "migration" in features:
        force = f"q*sum(C[i, j]*I[j, p]/{size.replace(', r]', ', p]')} for j in age)"
    rates = {
        "S": "-f[i, p]*S[i, p]",
        "E": "f[i, p]*S[i, p] - sigma*E[i, p]",
        "I": "sigma*E[i, p] - gamma*I[i, p]",
        "R": "gamma*I[i, p]",
    }
    for feature, flow, source, target in (("waning", "w*R[i, p]", "R", "S"), ("vaccination", "v*S[i, p]", "S", "R")):
        if feature in features:
            rates[source] += f" - {flow}"
            rates[target] += f" + {flow}"
    if "supply" in features:
        rates["S"] += " + if(i == 1, B, 0)"
    if "births" in features:
        rates["S"] += " + if(i == 1, b*sum(S[j, p] + E[j, p] + I[j, p] + R[j, p] for j in age), 0)"
    for x in rates:
        if "supply" in features or "births" in features:
            rates[x] += f" - (mu[i] + a[i])*{x}[i, p] + if(i > 1, a[i - 1]*{x}[i - 1, p], 0)"
        if "migration" in features:
            rates[x] += f" + sum(m[r, p]*{x}[i, r] - m[p, r]*{x}[i, p] for r in patch)"

    parameters = {"q": Q, "sigma": SIGMA, "gamma": GAMMA, "B": SUPPLY, "b": FERTILITY, "w": 0.01, "v": 0.002}
    parameters |= {name: {"over": over, "value": x.tolist()} for name, (over, x) in arrays(ages, patches).items()}
    stated = {} if "found" in features else {"new_infections": {f"E{EACH}": "f[i, p]*S[i, p]"}}
    return {
        "dimensions": {"age": ages, "patch": patches},
        "parameters": parameters,
        "definitions": {f"f{EACH}": force},
        "initial": {f"S{EACH}": "N0[i, p] - 1", f"E{EACH}": 0, f"I{EACH}": 1, f"R{EACH}": 0},
        "equations": {f"{x}{EACH}": rate for x, rate in rates.items()},
        "r0": {"infected": ["E", "I"], **stated},
    }


def by_numpy(features, ages=5, patches=3):
    contacts, mixing, migration, start, ageing, death = (x for _, x in arrays(ages, patches).values())
    n = ages * patches
    one, moves = np.eye(n), np.zeros((n, n))
    if "supply" in features or "births" in features:
        moves += np.kron(np.diag(-ageing - death) + np.diag(ageing[:-1], -1), np.eye(patches))
    if "migration" in features:
        moves += np.kron(np.eye(ages), migration.T - np.diag(migration.sum(axis=1)))
        mixing = np.eye(patches)
    w, v = 0.01 * ("waning" in features), 0.002 * ("vaccination" in features)
    uninfected = np.block([[moves - v * one, w * one], [v * one, moves - w * one]])

    y = np.append(start, np.zeros(n))
    if "supply" in features:
        y = np.linalg.solve(-uninfected, SUPPLY * (np.arange(2 * n) < patches))
    elif "births" in features:
        uninfected[:patches] += FERTILITY * np.tile(np.eye(patches), 2 * ages)
        y = (expm(uninfected * 2e6) @ y).reshape(-1, patches)
        y = (y * (start.sum() / y.sum() if "migration" in features else start.sum(axis=0) / y.sum(axis=0))).ravel()
    elif w or not v:
        y = expm(uninfected * 1e4) @ y

    size = y[:n] + y[n:] if "counted" in features else start.ravel()
    f = Q * y[:n, None] * np.kron(contacts, mixing) / size
    k = f @ np.linalg.inv(GAMMA * one - moves) @ np.linalg.inv(SIGMA * one - moves) * SIGMA
    return np.abs(np.linalg.eigvals(k)).max()


def r0_of(text, rows=1, **changes):
    model = gsa.load_model(text)._equations
    return reproduction_number(model.system, model.infection, model.parameters | changes, rows, Solver())


@pytest.mark.parametrize(
    "features",
    [
        "found",
        "flat counted vaccination",
        "counted waning vaccination",
        "migration found",
        "supply counted found",
        "supply migration waning vaccination",
        "births counted vaccination found",
        "births migration counted waning vaccination",
    ],
)
@pytest.mark.parametrize("shape", [(6, 3), (2, 9)])
def test_r0_is_that_of_the_matrix_built_in_numpy(features, shape):
    r0, _ = r0_of(seir(features, *shape))
    assert r0[0] == pytest.approx(by_numpy(features, *shape), rel=1e-9)


def test_a_sample_has_the_same_bits_alone_and_among_others():
    model = seir("supply migration counted", 2, 9)
    q, gamma, supply = np.random.default_rng(0).uniform(0.1, 1, (3, 7))
    together, _ = r0_of(model, 7, q=q, gamma=gamma, B=supply)
    alone = [r0_of(model, 1, q=q[[i]], gamma=gamma[[i]], B=supply[[i]])[0][0] for i in range(7)]
    assert list(together) == alone


def test_each_sample_of_a_large_model_fails_for_its_own_reason():
    changes = {"q": [Q, -Q, Q, Q, np.nan], "gamma": [GAMMA, GAMMA, 0, GAMMA, GAMMA], "sigma": [SIGMA] * 3 + [-1, 1]}
    r0, status = r0_of(seir("migration", 2, 9), 5, **{name: np.array(each) for name, each in changes.items()})
    assert list(status) == [Status.OK, Status.NEGATIVE_F, Status.NEGATIVE_INVERSE, Status.POSITIVE_V, Status.NOT_FINITE]
    assert list(np.isnan(r0)) == [False, True, True, True, True]


def groups(force, gain="f[i]*S[i]", **more):
    """Sixteen like groups of 1000, with an infectious period of 5."""
    return {
        "dimensions": {"g": 16},
        "parameters": {"b": 1e-4, "N": 1000},
        "definitions": {"f[i in g]": force},
        "initial": {"S[i in g]": "N - 1", "I[i in g]": 1},
        "equations": {"S[i in g]": "-f[i]*S[i]", "I[i in g]": f"{gain} - 0.2*I[i]"},
        "r0": {"infected": ["I"]},
    } | more


@pytest.mark.parametrize(
    "model",
    [
        groups("1 - exp(-b*sum(I))"),
        groups("b*sum(I[j]/(1 + I[j]) for j in g)"),
        groups("min(b*sum(I), 1)"),
        groups("if(sum(I) > 0, b*sum(I), 0)"),
        groups("b*sum(I)", gain="sum(b*S[i]*I[j] for j in g)"),
        groups("b*sum(I)", gain="f[i]*(N - I[i])"),
    ],
)
def test_any_form_of_incidence_is_linearised(model):
    assert r0_of(model)[0][0] == pytest.approx(1e-4 * 16 * 1000 * 5, rel=1e-12)


def test_a_long_force_may_be_written_in_another_way_in_each_place():
    model = groups("b*sum(I)", dimensions={"g": 20})
    model["r0"]["new_infections"] = {"I[i in g]": "sum(S[i]*I[j]*b for j in g)"}
    assert r0_of(model)[0][0] == pytest.approx(10, rel=1e-12)

    model["r0"]["new_infections"] = {"I[i in g]": "2*f[i]*S[i]"}
    with pytest.raises(gsa.GsaError, match="does not occur"):
        gsa.load_model(model)


DATA = ROOT.parent / "shared" / "data"


@pytest.mark.skipif(not (DATA / "kenya_contacts.csv").exists(), reason="needs the shared data")
def test_the_age_groups_of_kenya():
    labels = [f"{age}-{age + 4}" for age in range(0, 75, 5)] + ["75+"]
    model = groups("q*sum(C[i, j]*I[j]/N[j] for j in g)", dimensions={"g": labels})
    model["initial"]["S[i in g]"] = "N[i] - 1"
    model["parameters"] = {
        "q": 0.02,
        "C": {"over": ["g", "g"], "table": str(DATA / "kenya_contacts.csv")},
        "N": {"over": "g", "table": str(DATA / "kenya_ages.csv")},
    }
    assert at_baseline(model, "R0") == pytest.approx(1.62499145, abs=1e-8)
