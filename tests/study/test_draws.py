"""Tables of draws in the layouts of the programs that write them."""

import numpy as np
import pandas as pd
import pytest
from support import AGES, runs_computed, write

import gsa
from gsa.execution.slurm import _freeze, thaw

MODEL = {
    "dimensions": {"age": AGES},
    "parameters": {"q": 1, "z": 1, "g": {"over": "age", "value": 1}, "C": {"over": ["age", "age"], "value": 1}},
}
TRUTH = np.random.default_rng(0).random((40, 4)).round(6)
NAMES = ["q", "g[child]", "g[adult]", "g[elder]"]
STAN = "# model = m\n" * 40 + "#   num_warmup = 3\n#   save_warmup = {}\n"


def study(text, **more):
    return {"model": MODEL, "draws": write("d.csv", text), "outputs": {"y": "q + z*sum(g)"}, **more}


def csv(headings, **before):
    frame = pd.DataFrame(TRUTH, columns=pd.Index(headings, tupleize_cols=False))
    return pd.concat([pd.DataFrame(before, index=frame.index), frame], axis=1).to_csv(index=False)


def stan(warm_up="", comment="# Adaptation terminated\n# Step size = 0.5\n"):
    headings, rows = csv(["q", "g.1", "g.2", "g.3"], lp__=-1.5, stepsize__=0.5).split("\n", 1)
    return STAN.format("true" if warm_up else "false") + f"{headings}\n{warm_up}{comment}{rows}# \n#  Elapsed Time: 1\n"


WARM_UP = "-9,1,7,7,7,7\n-8,2,7,7,7,7\n-7,3,7,7,7,7\n"
CHAINS = {"chain": np.repeat([0, 1], 20), "draw": np.tile(np.arange(20), 2)}
LAYOUTS = {
    "own": csv(NAMES, draw=range(1, 41)),
    "CmdStan": stan(),
    "CmdStan with its warm-up": stan(WARM_UP),
    "CmdStan without adaptation": stan(WARM_UP, ""),
    "a warm-up with no comments": stan(WARM_UP, "").replace(STAN.format("true"), ""),
    "ArviZ by place": csv(["q", "g[0]", "g[1]", "g[2]"], **CHAINS),
    "ArviZ by label": csv(NAMES, **CHAINS),
    "ArviZ tuples": csv(["q", *(str((f"g[{2 - i}]", age)) for i, age in enumerate(AGES))], **CHAINS),
    "ArviZ groups": csv(
        ["('posterior', 'q')", *(f"('posterior', 'g[{i}]', np.int64({i}))" for i in range(3))],
        **CHAINS | {"('prior', 'q')": 7, "('log_likelihood', 'z[0]', 0)": 7},
    ),
    "PyMC3": csv(["q", "g__0", "g__1", "g__2"], q_log__=7),
    "posterior": csv(["q", "g[1]", "g[2]", "g[3]"], **{".chain": 1, ".iteration": range(40), ".draw": range(40)}),
    "write.csv": csv(["q", "g.1.", "g.2.", "g.3."], **{"": range(1, 41)}),
    "write.csv2": csv(NAMES).replace(",", ";").replace(".", ","),
    "savetxt": "# " + csv(NAMES),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_draws(layout):
    (joint,) = gsa.load_study(study(LAYOUTS[layout])).variation.joints
    assert list(joint.names) == NAMES
    np.testing.assert_array_equal(joint.table, TRUTH)


def test_chains_may_be_files_of_their_own_or_joined():
    apart = study("", draws=[write(f"{i}.csv", stan(WARM_UP)) for i in range(2)])
    for each in (apart, study(2 * stan(WARM_UP))):
        np.testing.assert_array_equal(gsa.load_study(each).variation.joints[0].table, np.tile(TRUTH, (2, 1)))


@pytest.mark.parametrize("heading", ["C.1.3", "C[1,3]", '"C[child, elder]"', "C__0_2"])
def test_an_element_of_a_matrix(heading):
    more = {"C__0_2": ",C__1_0"}.get(heading, "")
    rows = "1,2,3\n2,3,4\n" if more else "1,2\n2,3\n"
    assert gsa.load_study(study(f"q,{heading}{more}\n{rows}")).sampled[:2] == ("q", "C[child,elder]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chain,draw,g[1],g[2]\n0,0,1,2\n0,1,2,3", "from 0 or from 1"),
        ("g[0],g[3]\n1,2\n2,3", "not the labels or the places"),
        ("g[teen]\n1\n2", "not the labels"),
        ("chain,draw,age,g\n0,0,child,1\n0,0,adult,2\n0,1,child,3\n0,1,adult,4", "several rows for each draw"),
        ("q,w\n1,0.2\n2,0.8", "may hold the weights"),
        ("q,weight\n1,-2\n2,-1", "negative"),
        ("q,z\n1,2\nNA,3\n2,2", "d.csv:3: column 'q'"),
        ("q,z\n1,2\ninf,3\n2,2", "no finite value"),
        ("a,b\n1,2\n2,3", "no column is named like a parameter"),
        ("g.1,g[child]\n1,2\n2,3", "not the labels"),
        ("q\n1", "fewer than two"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(gsa.GsaError, match=message):
        gsa.load_study(study(text))


@pytest.mark.parametrize("text", ["q,weight\n1,3\n2,1\n3,0", "q,.log_weight\n1,-1000\n2,-1001.0986123\n3,-Inf"])
def test_weights_are_followed(text):
    (joint,) = gsa.load_study(study(text)).variation.joints
    assert joint.table.mean() == pytest.approx(1.25, abs=1e-4)
    assert joint.points == pytest.approx(1 / (0.75**2 + 0.25**2))


def test_check_lists_what_is_passed_over_and_a_star_skips_what_is_drawn():
    loaded = gsa.load_study(study("lp__,q,Z\n1,2,3\n2,3,5", ranges={"*": "±10%"}))
    assert "passed over: lp__, Z" in "".join(loaded.readings) and "resemble parameters" in loaded.warnings[0]
    laws = loaded.scenarios[0].space.distributions
    assert (laws["q"].support, laws["z"].support) == ((2, 3), (0.9, 1.1))
    with pytest.raises(gsa.GsaError, match="also a column"):
        gsa.load_study(study("q\n1\n2", ranges={"q": [0, 1]}))


def test_each_row_is_run_whole_and_a_scenario_fixes_a_column():
    result = gsa.run(study(csv(NAMES), uncertainty={"samples": 40}, scenarios={"a": {}, "b": {"q": 3}}))
    a, b = (result.samples.y[result.samples.scenario == name] for name in "ab")
    assert sorted(a) == pytest.approx(sorted(TRUTH.sum(axis=1)))
    assert sorted(b) == pytest.approx(sorted(3 + TRUTH[:, 1:].sum(axis=1)))


def test_an_edit_makes_runs_stale_but_does_not_reach_a_submitted_study(tmp_path):
    text = study(csv(NAMES), uncertainty={"samples": 40})
    frozen = tmp_path / "study.frozen"
    frozen.write_text(_freeze(gsa.load_study(text)))
    assert runs_computed(text) >= 40 and runs_computed(text) == 0

    write("d.csv", csv(["q", "g[adult]", "g[child]", "g[elder]"]))
    assert runs_computed(text) >= 40
    (joint,) = thaw(frozen, {}).variation.joints
    assert list(joint.names) == NAMES and (joint.table == TRUTH).all()
