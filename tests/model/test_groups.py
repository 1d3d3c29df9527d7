import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gamma as erlang
from support import AGES, CONTACTS, ROOT, aged, at_baseline, model_refusal, ode, reference, write

import gsa


def test_a_model_with_groups_equals_the_same_one_written_out():
    states = {}
    for name in "SI":
        for i, age in enumerate(AGES):
            terms = (f"{CONTACTS[i][j]}*I_{other}/{[300, 500, 200][j]}" for j, other in enumerate(AGES))
            new = f"0.05*({' + '.join(terms)})*S_{age}"
            start = int(age == "adult")
            rate = f"-{new}" if name == "S" else f"{new} - {[0.2, 0.15, 0.1][i]}*I_{age}"
            states[f"{name}_{age}"] = ([300, 500, 200][i] - start if name == "S" else start, rate)
    by_hand = gsa.load_model(ode(r0={"infected": [f"I_{age}" for age in AGES]}, **states))
    model = gsa.load_model(aged())

    assert model.states == tuple(f"{name}[{age}]" for name in "SI" for age in AGES)
    assert model.parameters["C[child,adult]"] == CONTACTS[0][1]
    np.testing.assert_allclose(model.simulate(end=100), by_hand.simulate(end=100), rtol=1e-8)
    k = 0.05 * np.array(CONTACTS) * np.outer([300, 500, 200], 1 / np.multiply([300, 500, 200], [0.2, 0.15, 0.1]))
    assert [model.r0(), by_hand.r0()] == pytest.approx([max(abs(np.linalg.eigvals(k)))] * 2, rel=1e-12)


def test_kenyas_age_groups_meet_the_final_size_equations():
    folder = ROOT.parent / "shared/data"
    if not folder.is_dir():
        pytest.skip("the shared tables are absent")
    model = aged() | {"dimensions": {"age": [*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+"]}}
    model["parameters"] = {
        "q": 0.02,
        "gamma": {"over": "age", "value": 0.2},
        "N": {"over": "age", "table": str(folder / "kenya_ages.csv")},
        "C": {"over": ["age", "age"], "table": str(folder / "kenya_contacts.csv")},
    }
    model["initial"] = {"S[i in age]": "N[i] - I[i]", "I[i in age]": 1}
    outputs = {"R0": "R0", "attack[i in age]": "1 - final(S[i])/N[i]", "all": "1 - final(sum(S))/sum(N)"}
    found = gsa.run({"model": model, "time": {"end": 2000}, "outputs": outputs}).uncertainty.set_index("output")
    assert found.baseline["R0"] == pytest.approx(1.62499145, abs=1e-8)
    names = ["attack[0-4]", "attack[15-19]", "attack[75+]", "all"]
    assert found.baseline[names].tolist() == pytest.approx([0.498621, 0.727960, 0.310768, 0.610669], abs=1e-6)


@settings(max_examples=5)
@given(st.integers(1, 3), st.integers(1, 4), st.integers(0, 10**6))
def test_ages_crossed_with_patches_follow_scipy(ages, patches, seed):
    rng = np.random.default_rng(seed)
    c, m, start = rng.random((ages, ages)), rng.random((patches, patches)), rng.random((ages, patches))
    model = {
        "dimensions": {"age": ages, "patch": [f"p{i}" for i in range(patches)]},
        "parameters": {
            "C": {"over": ["age", "age"], "value": c.tolist()},
            "M": {"over": ["patch", "patch"], "value": m.tolist()},
            "x0": {"over": ["age", "patch"], "value": start.tolist()},
        },
        "initial": {"x": "x0"},
        "equations": {
            "x[a in age, p in patch]": "(1 - x[a, p])*sum(C[a, b]*x[b, p] for b in age) - x[a, p]"
            " + sum(M[q, p]*x[a, q] - M[p, q]*x[a, p] for q in patch if q != p)"
        },
    }

    def rates(t, y):
        x = y.reshape(ages, patches)
        return ((1 - x) * (c @ x) - x + x @ m - x * m.sum(axis=1)).ravel()

    found = gsa.load_model(model).simulate(end=2).iloc[-1, 1:]
    np.testing.assert_allclose(found, reference(rates, 2, start.ravel()).y[:, -1], rtol=1e-7)


def test_a_chain_of_stages_gives_an_erlang_delay():
    model = {
        "dimensions": {"stage": 5},
        "parameters": {"k": 2},
        "initial": {"E": 0, "E[1]": 1},
        "equations": {"E[i in stage]": "if(i > 1, k*E[i - 1], 0) - k*E[i]"},
    }
    assert at_baseline(model, "1 - sum(E)", 5) == pytest.approx(
        erlang.cdf(np.linspace(0, 5, 101), 5, scale=0.5), abs=1e-6
    )


LABELLED = {
    "dimensions": {"age": ["0-4", "5", "65+", "a,b"], "old": ["65+", "a,b"], "stage": 4},
    "parameters": {"x": {"over": "age", "value": [1, 10, 100, 1000]}, "w": {"over": "stage", "value": 2}, "n": 2},
    "definitions": {"up[i in age]": "x[i] + if(i > 1, up[i - 1], 0)"},
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x[2] + x[\'5\'] + x["65+"] + x[65+] + x[0-4] + x["a,b"] + x[1 + 1]', 1231),
        ("sum(x) + sum(x*x)/x[4] + sum(up[j] for j in old)", 1111 + 1010.101 + 1222),
        ("sum(j*k for j in age for k in stage) + sum(1 for j in old, k in stage)", 108),
        ("sum(x[j] for j in age if j == '65+' or j == 1)", 101),
        ("sum((j == n)*x[j] for j in age) + sum(x[j] for j in age if x[j] > 50)", 1110),
        ("max(x[j] for j in age if j < 4) + min(x[j] for j in old)", 200),
        ("sum(x[mod(j, 4) + 1]*j for j in age)", 3214),
        ("sum(j < 4 and x[j + 1] > 50 for j in age)", 2),
        ("sum(x[k + 0]*w[k] for k in stage)", 2222),
    ],
)
def test_ways_to_name_and_add_elements(text, expected):
    assert at_baseline(LABELLED, text) == pytest.approx(expected)


def test_the_name_of_every_element_is_read_back_as_itself():
    names = [name for name in gsa.load_model(LABELLED).parameters if name.startswith("x")]
    assert names == ["x[0-4]", 'x["5"]', "x[65+]", 'x["a,b"]']
    for name in names:
        assert at_baseline(LABELLED, name, set={name: 7}) == 7


@pytest.mark.parametrize(
    ("table", "entries", "words"),
    [
        ("definitions", {"y[i in age]": "I[i - 1]"}, "which is 0, is out of range for age, where i is child"),
        ("definitions", {"y[i in age]": "if(q > 0, I[i + 1], 0)"}, "out of range"),
        ("definitions", {"y": "I[4]"}, "index 4 is out of range"),
        ("definitions", {"y": "I[1.5]"}, "out of range"),
        ("definitions", {"y": "I[adlt]"}, "Did you mean 'adult'"),
        ("definitions", {"y[i in age]": "if(i > 9, I['adlt'], 0)"}, "not a label of age"),
        ("definitions", {"y": "I[j]"}, "named in the entry's key"),
        ("definitions", {"y[i in age]": "I[i + q]"}, "indices and numbers only"),
        ("definitions", {"y[i in age]": "2*I"}, "sum(I) for the total"),
        ("definitions", {"y[adult]": "I", "y[i in age]": 0}, "sum(I) for the total"),
        ("definitions", {"y[i in age]": "C[i]"}, "takes 2 subscript(s), not 1"),
        ("definitions", {"y[i in age]": "q[i]"}, "not an array"),
        ("definitions", {"y[k in stage]": "I[k]"}, "'k' runs over stage, but this subscript is for age"),
        ("definitions", {"y[i in ages]": 1}, "Did you mean 'age'"),
        ("definitions", {"y[q in age]": 1}, "'q' is a name of the model"),
        ("definitions", {"y[i in age]": "sum(I[i] for i in age)"}, "already in use"),
        ("definitions", {"y": "sum(I[j] for j in age) + j"}, "unknown name 'j'"),
        ("definitions", {"y": "sum(q)"}, "no whole array"),
        ("definitions", {"y": "sum(C*I)"}, "not over the same"),
        ("definitions", {"y": "adult"}, "has no value"),
        ("definitions", {"y[child]": 1, "y[adult]": 1}, "no entry for y[elder]"),
        ("definitions", {"y[i in age]": 1, "y[j in age]": 2}, "'y[i in age]' gives"),
        ("definitions", {"y[i in age, 1]": 1, "y[1, k in stage]": 2}, "gives y[child,1] too"),
        ("definitions", {"y[i in age]": "y[4 - i]"}, "circle"),
        ("equations", {"S": 0}, "no subscripts too"),
        ("initial", {"I[teen]": 1}, "'teen' is not a label of age"),
        ("initial", {"I[2]": 1}, "gives I[adult] too"),
        ("parameters", {"gamma": {"over": "age", "value": [1, 2]}}, "age has 3 groups"),
        ("parameters", {"C": {"over": ["age", "age"], "value": [[1, 2, 3], [1, 2], [1, 2, 3]]}}, "3 × 3"),
        ("parameters", {"gamma": {"over": "age"}}, "either a value or a table"),
        ("parameters", {"z": [1, 2, 3]}, "needs a dimension"),
        ("parameters", {"z[i in age]": 1}, "not declared as an array"),
        ("dimensions", {"stage": 0}, "not a dimension"),
        ("dimensions", {"stage": ["a", "a"]}, "twice"),
        ("dimensions", {"stage": 10**15}, "limit"),
    ],
    ids=str,
)
def test_faults_are_refused(table, entries, words):
    model = aged()
    model["dimensions"]["stage"] = 3
    model[table] |= entries
    assert words in model_refusal(model)


@pytest.mark.parametrize(
    "entries",
    [
        {"equations": {"x[i in n, j in n]": 0}, "initial": {"x": 0}},
        {"definitions": {"x[i in n, j in n, k in n]": 0}},
        {"definitions": {"x": "sum(i*j*k*l for i in n for j in n for k in n for l in n)"}},
        {"parameters": {"x": {"over": ["n"] * 9, "value": 1}}},
    ],
)
def test_a_model_too_large_is_refused_before_it_is_expanded(entries):
    assert "limit" in model_refusal({"dimensions": {"n": 400}} | entries)


def test_a_fault_is_shown_once_at_the_users_own_line():
    text = '[dimensions]\nage = 16\n[initial]\n"E[i in age]" = 0\n[equations]\n"E[i in age]" = "1 + E[i + 20]"\n'
    message = model_refusal(write("m.toml", text))
    assert message.count("m.toml") == 1
    assert message.startswith("m.toml:6: equations.E[i in age]:") and "1 + E[i + 20]\n        ^^^^^^^^^\n" in message


def test_extending_replaces_entries_however_their_keys_are_spelt():
    write(
        "a.toml",
        '[dimensions]\nn = 2\n[parameters]\nk = 1\nc = {over = "n", value = 1}\n[initial]\n"x[i in n]" = 1\n'
        '[equations]\n"x[i in n]" = "k"\n',
    )
    model = {
        "extends": "a.toml",
        "parameters": {"c[2]": 5},
        "definitions": {"k[j in n]": "j*c[j]"},
        "initial": {"x": 0},
        "equations": {"x[ j in n ]": "k[j]"},
    }
    assert gsa.load_model(model).simulate(end=1).iloc[-1].tolist() == pytest.approx([1, 1, 10])


PARTS = {
    "dimensions": {"age": ["c", "d", "e", "f"], "middle": ["d", "e"], "band": [0, 5, 15]},
    "parameters": {"w": {"over": "age", "value": [1, 20, 300, 4000]}, "f": 1},
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(w[j] for i in middle for j in age if j == i)", 320),
        ("sum(w[j] for i in middle for j in age if i < j)", 8300),
        ("sum(w[i + 1] for i in middle)", 4300),
        ("sum(w[i - 1] for i in middle)", 21),
        ("sum(i for i in middle)", 3),
        ("sum(w[k + 0] for k in band)", 321),
        ("sum(w[i]*(i == f + 0) for i in age)", 1),
    ],
)
def test_an_index_of_part_of_a_dimension_goes_by_its_label(text, expected):
    assert at_baseline(PARTS, text) == expected


@pytest.mark.parametrize("text", ["sum(i == f for i in age)", "sum(15 <= k for k in band)"])
def test_a_label_that_would_be_compared_as_something_else_is_refused(text):
    assert "For the label, write" in model_refusal(PARTS | {"definitions": {"x": text}})
