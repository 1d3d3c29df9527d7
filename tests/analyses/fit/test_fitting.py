"""A fit is made once, resumes, and does not depend on the cores."""

import threading
from pathlib import Path

import numpy as np
import pytest
from fitting import PRIORS, SCHOOL, study_of
from support import assert_one_shard_for_each_chunk, write

import gsa
from gsa.analyses.fit.posterior import Posterior
from gsa.pipeline.run import Run

DATA = "day,y\n2,9\n4,70\n6,280\n8,200\n10,90\n"


@pytest.fixture
def study():
    return study_of({"y": {"model": "I", "noise": "poisson"}}, PRIORS, DATA, SCHOOL, outputs={"R0": "R0"})


@pytest.fixture
def batches(monkeypatch):
    """The size of each batch of runs. A limit of "batches" in it interrupts the fit."""
    seen, score = {"sizes": []}, Posterior.__call__

    def counted(posterior, scores):
        if len(seen["sizes"]) == seen.get("limit"):
            raise KeyboardInterrupt
        seen["sizes"].append(len(scores))
        return score(posterior, scores)

    monkeypatch.setattr(Posterior, "__call__", counted)
    return seen


def tables(out):
    return {path.name: path.read_bytes() for path in Path(out).glob("*.csv")}


def test_an_interrupted_fit_on_three_cores_resumes_to_the_bytes_of_one(study, batches):
    gsa.run(study, "whole", figures=False, jobs=1)
    whole = sum(batches["sizes"])

    batches.update(sizes=[], limit=np.searchsorted(np.cumsum(batches["sizes"]), 0.7 * whole))
    with pytest.raises(KeyboardInterrupt):
        gsa.run(study, "out", figures=False, jobs=3)
    batches.update(sizes=[], limit=None)
    gsa.run(study, "out", figures=False, jobs=3)
    assert sum(batches["sizes"]) < 0.6 * whole
    assert tables("out") == tables("whole")
    assert len(list(Path("out/runs").glob("*.memo"))) == 1

    batches["sizes"] = []
    gsa.run(study | {"prcc": {}}, "out", figures=False)
    assert not batches["sizes"]
    write("data.csv", DATA.replace("280", "281"))
    gsa.run(study, "out", figures=False)
    assert tables("out")["fit.csv"] != tables("whole")["fit.csv"]


def test_shards_at_once_make_one_fit(study, batches):
    gsa.run(study, "whole", figures=False)
    whole, batches["sizes"] = sum(batches["sizes"]), []
    shards = [threading.Thread(target=Run(gsa.load_study(study), Path("out")).shard, args=(i, 2)) for i in (1, 2)]
    for shard in shards:
        shard.start()
    for shard in shards:
        shard.join()
    assert gsa.run(study, "out", figures=False).manifest["runs"]["computed"] == 0
    assert sum(batches["sizes"]) == whole


def test_a_submission_plans_its_chunks_without_the_fit(cli):
    write("data.csv", DATA)
    text = 'model = "seir"\nranges.beta = [0.1, 4]\nfit = { data = "data.csv", observe.y = "I" }\nprcc.samples = 3000'
    assert_one_shard_for_each_chunk(cli, write("s.toml", text + '\noutputs.R0 = "R0"'))
