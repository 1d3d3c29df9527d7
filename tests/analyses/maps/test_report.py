import shutil
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from support import ROOT, Elements

import gsa


def test_the_map_of_a_result_of_format_1_opens_whole_and_is_drawn_again(cli, monkeypatch):
    def save_maps_only(figure, path, **options):  # test_released.py renders the others, which takes long
        return save(figure, path, **options) if path.stem.startswith("map") else path.touch()

    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", save_maps_only)
    shutil.copytree(ROOT / "tests/stored/format-1", "old")
    assert gsa.load("old").map.shape == pd.read_csv("old/map.csv").shape
    assert cli("report", "old")[0] == 0
    assert list(Path("old/figures").glob("map*.png"))
    assert "over 3 places, and is above 1 at 3." in Elements(Path("old/report.html")).text
