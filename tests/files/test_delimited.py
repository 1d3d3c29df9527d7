"""Tables of runs as R, NumPy and people write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import write

import gsa
from gsa.files.tables import read_table

FEW_RUNS = pd.DataFrame(np.random.default_rng(5).random((12, 3)).round(4), columns=["u", "v", "y"])


def numpys(frame):
    np.savetxt("runs.txt", frame, header=" ".join(frame))
    return Path("runs.txt").read_text()


@pytest.mark.parametrize(
    "text",
    [
        lambda frame: frame.to_csv(sep=" ", index=False),
        lambda frame: frame.to_string(),
        lambda frame: "Runs of the second model\n" + frame.to_string(index=False),
        lambda frame: frame.rename(index=str).to_csv(sep=" ", index_label=False, quoting=2),
        lambda frame: frame.rename(index=str).to_csv(index_label=False, quoting=2),
        lambda frame: f"```csv\n{frame.to_csv()}```",
        numpys,
    ],
)
def test_columns_between_spaces_and_rows_with_names(text):
    sheet = read_table(Path(write("t.txt", text(FEW_RUNS))), ["y"])
    assert {name: sheet.numbers(sheet.require(name), []) for name in FEW_RUNS} == FEW_RUNS.to_dict("list")


@pytest.mark.parametrize(
    ("text", "words"),
    [("u v y\n1 2 3\n4 6\n7 8 9", "t.txt:3: this row has 2 cells"), ("u,y\n1,2,5\n2,3,5", "more cells")],
)
def test_cells_never_move_to_another_column(text, words):
    with pytest.raises(gsa.GsaError, match=words):
        read_table(Path(write("t.txt", text)), ["y"])
