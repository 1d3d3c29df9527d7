import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, algebraic, write

import gsa

STUDY = algebraic("a/3 + b*b", {"a": [0, 1], "b": [0, 1]}, 0.5, prcc={"samples": 6})


@pytest.fixture
def samples():
    gsa.run(STUDY, "out", figures=False)
    return Path("out/samples.csv")


@pytest.mark.parametrize("has_checksums", [True, False], ids=["today's", "first release"])
def test_a_table_cut_at_any_byte_is_refused(samples, has_checksums):
    manifest = json.loads(Path("out/manifest.json").read_bytes())
    entry = manifest["tables"]["samples"]
    if not has_checksums:
        del entry["checksum"]
    write("out/manifest.json", json.dumps(manifest | {"tables": {"samples": entry}}))
    assert len(gsa.load("out").samples) == 6
    whole = samples.read_bytes()
    for size in range(len(whole)):
        samples.write_bytes(whole[:size])
        with pytest.raises(gsa.GsaError, match="samples.csv: this result is damaged"):
            gsa.load("out")


@pytest.mark.parametrize("line", ["report cut", "compare out cut --out both"])
@pytest.mark.parametrize("origin", ["out", ROOT / "tests/stored/format-1"], ids=["today's", "first release"])
def test_commands_refuse_a_table_cut_inside_its_last_number(samples, cli, line, origin):
    table = Path(shutil.copytree(origin, "cut"), "samples.csv")
    table.write_bytes(table.read_bytes()[:-4])
    status, printed = cli(*line.split())
    assert status == 2 and "samples.csv" in printed and "cut short" in printed


def test_other_line_ends_are_no_change_but_rounded_numbers_are(samples):
    exact = gsa.load("out").samples
    samples.write_bytes(b"\xef\xbb\xbf" + samples.read_bytes().replace(b"\n", b"\r\n"))
    assert gsa.load("out").samples.equals(exact)
    pd.read_csv(samples).to_csv(samples, index=False, float_format="%.9g")
    with pytest.raises(gsa.GsaError, match="spreadsheet"):
        gsa.load("out")
    assert gsa.run(STUDY, "out", figures=False).manifest["runs"]["computed"] == 0
    assert gsa.load("out").samples.equals(exact)


def test_a_run_that_stops_leaves_the_earlier_list_of_failures():
    failing = algebraic("log(a)", {"a": [-1, 3]}, uncertainty={"samples": 20})
    gsa.run(failing | {"on_failure": "drop"}, "out", figures=False)
    with pytest.raises(gsa.GsaError, match="failures.stopped.csv lists them"):
        gsa.run(failing | {"ranges": {"a": [-3, 3]}}, "out", figures=False)
    assert (len(gsa.load("out").failures), len(pd.read_csv("out/failures.stopped.csv"))) == (5, 10)


@pytest.mark.parametrize(
    ("file", "damage", "words"),
    [
        ("manifest.json", lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade gsa"),
        ("manifest.json", lambda text: text[:200], "manifest.json: this result is damaged"),
        ("indices.csv", lambda text: text[:2000], "indices.csv: this result is damaged"),
    ],
)
def test_a_damaged_or_later_result_is_refused(cli, file, damage, words):
    path = Path(shutil.copytree(ROOT / "tests/stored/format-1", "old"), file)
    path.write_text(damage(path.read_text(encoding="utf-8")), encoding="utf-8")
    status, printed = cli("report", "old")
    assert status == 2 and words in printed
