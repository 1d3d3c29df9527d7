from pathlib import Path
from typing import NamedTuple

import pytest

import gsa

STUDY = """\
model = "kenya"
seed = 7
reference = "some"
scenarios = { some = {}, none = { delta_v = 0 } }
ranges = { delta_v = "±30%", alpha_s = "±30%", beta_h = "±30%", omega = "±30%", p = "±30%", q = "±30%" }
time = { end = 400, step = 100 }
outputs = { R0 = "R0", peak = "peak(I_h)", I_h = "I_h" }
local = {}
prcc = { samples = 2000 }
sobol = { samples = 256 }
figures = { dpi = 50, formats = ["png"], top = 3 }
"""


class Shared(NamedTuple):
    file: Path
    folder: Path
    chunks: int

    def matches(self, out):
        names = ("indices.csv", "uncertainty.csv", "samples.csv", "comparison.csv", "ranking.csv")
        return all((Path(out) / name).read_bytes() == (self.folder / name).read_bytes() for name in names)


@pytest.fixture(scope="session")
def shared_study(tmp_path_factory):
    """A study, and its results from one core, which every other way of running it must repeat to the byte."""
    folder = tmp_path_factory.mktemp("one_core")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    gsa.run(folder / "study.toml", folder, jobs=1, figures=False)
    return Shared(folder / "study.toml", folder, len(list(folder.glob("runs/*.chunk"))))
