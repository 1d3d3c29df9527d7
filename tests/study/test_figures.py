from pathlib import Path

import pytest
from support import sir, write

import gsa

STUDY = {"model": sir(), "ranges": {"beta": "±20%"}, "outputs": {"R0": "R0"}, "prcc": {"samples": 20}}
FAULTS = [
    ("width = 3.3", "in millimetres"),
    ("width = 60\nfont_size = 14", "lower font_size"),
    ("width = 900\ndpi = 1200", "pixels wide"),
    ('font = "DejaVu Snas"', "Did you mean 'DejaVu Sans'?"),
    ('formats = ["jpg"]', "'svg'"),
    ("formats = []", "there is no format"),
    ("top = 0", "figures.top"),
    ('log = ["beta"]', "there is no output 'beta'"),
    ('labels = { gama = "Recovery" }', "Did you mean 'gamma'?"),
    ('labels = { gamma = " " }', "0 characters"),
]


def test_a_fault_is_named_in_a_study_and_in_a_file_for_stored_results(cli):
    gsa.run(STUDY, "out", figures=False)
    for entries, words in FAULTS:
        study = write("s.toml", f'model = "seir"\noutputs.R0 = "R0"\n[figures]\n{entries}')
        for command in (("run", study), ("report", "out", "--figures", study)):
            status, printed = cli(*command)
            assert status == 2 and words in printed and "s.toml:" in printed
    assert not Path("results").exists() and not Path("out/figures").exists()
    assert "no [figures] table" in cli("report", "out", "--figures", write("empty.toml", "width = 85"))[1]


def test_editing_the_table_reuses_the_runs():
    gsa.run(STUDY, "out", figures=False)
    again = gsa.run(STUDY | {"figures": {"width": 85, "labels": {"I": "Ill"}}}, "out", figures=False)
    assert again.manifest["runs"]["computed"] == 0


def test_it_must_be_a_table():
    with pytest.raises(gsa.GsaError, match="figures"):
        gsa.load_study(STUDY | {"figures": True})
