import json
import shutil
from pathlib import Path

import pytest
from support import write

import gsa


def study(path, value, more=""):
    return write(path, f'{more}\nmodel.parameters.k = {value}\noutputs.y = "k"')


def stored():
    return gsa.load("results/s").uncertainty.baseline[0]


@pytest.fixture
def run(cli):
    return lambda *arguments: cli("run", *arguments, "--no-figures")


@pytest.mark.parametrize("options", [[], ["--fresh"], ["--shard", "1/1"]])
def test_another_study_of_the_same_name_is_refused_before_anything_is_written(run, options):
    run(study("north/s.toml", 1))
    before = {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}
    status, message = run(study("south/s.toml", 2), *options)
    assert status == 2 and "--out" in message and str(Path("north/s.toml")) in message
    assert before == {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


def test_unfinished_runs_claim_the_folder_too(run):
    run(study("north/s.toml", 1), "--shard", "1/2")
    assert run(study("south/s.toml", 2))[0] == 2 and run("north/s.toml")[0] == 0


def test_a_named_folder_changes_hands(run):
    run(study("north/s.toml", 1))
    assert run(study("south/s.toml", 2), "--out", "results/s")[0] == 0 and stored() == 2
    assert run("south/s.toml")[0] == 0 and run("north/s.toml")[0] == 2


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
def test_an_edited_study_replaces_its_own_wherever_the_project_goes(run, monkeypatch, tmp_path, transfer):
    study("laptop/north/s.toml", 1), study("laptop/south/s.toml", 2)
    monkeypatch.chdir("laptop")
    run("north/s.toml")
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir(transfer("laptop", "cluster"))
    assert run("south/s.toml")[0] == 2
    assert run(Path(study("north/s.toml", 3, 'title = "New"')).resolve())[0] == 0 and stored() == 3


def test_a_study_that_has_moved_is_known_by_its_content(run):
    run(study("north/s.toml", 1))
    shutil.move("north", "upper")
    assert run(study("south/s.toml", 2))[0] == 2 and run("upper/s.toml")[0] == 0


@pytest.mark.parametrize(("value", "title", "status"), [(2, "North", 0), (1, "Upper", 0), (2, "South", 2)])
def test_results_of_the_first_release_are_known_by_their_title_or_their_content(run, value, title, status):
    run(study("s.toml", 1, 'title = "North"'))
    manifest = json.loads(Path("results/s/manifest.json").read_bytes())
    del manifest["source"]
    write("results/s/manifest.json", json.dumps(manifest))
    shutil.rmtree("results/s/runs")
    assert run(study("s.toml", value, f'title = "{title}"'))[0] == status


def test_a_table_replaces_its_own_analysis_and_nothing_else(cli, run):
    def analyze(path, power):
        rows = "".join(f"{i * 7 % 31},{i * 11 % 31},{(i * 7 % 31) ** power + i}\n" for i in range(30))
        return cli("analyze", write(path, "a,b,y\n" + rows), "--outputs", "y", "--no-figures")[0]

    assert [analyze("north/t.csv", 1), analyze("north/t.csv", 2), analyze("south/t.csv", 1)] == [0, 0, 2]
    assert [run(study("t.toml", 1))[0], run(study("s.toml", 1))[0], analyze("s.csv", 1)] == [2, 0, 2]
