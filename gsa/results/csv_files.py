"""Tables as UTF-8 CSV in full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""

import codecs
import os
import re
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic_core import to_json

from gsa.progress import tracked

_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_BLOCK_ROWS = 20_000
_BLOCK_BYTES = 1 << 20

_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
# From version 3.1 on, pandas reads numbers exactly without being asked.
_EXACT = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


def _cell(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    if re.search(r'[,;"\r\n\t]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _plain(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind in "fiu":
        # The shortest digits that read back exactly, as repr gives, but ten times faster.
        text = to_json(column.to_numpy().tolist(), inf_nan_mode="null").decode()
        return text[1:-1].replace("null", "").split(",")
    codes, distinct = pd.factorize(column)
    cells = [_cell(str(text)) for text in distinct]
    return np.array([*cells, ""], object)[codes].tolist()  # a missing value has the code -1


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(",".join(map(_cell, frame.columns)) + "\n")
        for first in tracked(range(0, len(frame), _BLOCK_ROWS), f"Writing {path.name}"):
            columns = [_cells(column) for _, column in frame.iloc[first : first + _BLOCK_ROWS].items()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def checksum(path: Path) -> int:
    """The file's CRC-32, without the byte-order mark and the carriage returns that Git or an editor may add."""
    with path.open("rb") as file:
        total = 0
        block = file.read(_BLOCK_BYTES).removeprefix(codecs.BOM_UTF8)
        while block:
            total = zlib.crc32(block.replace(b"\r", b""), total)
            block = file.read(_BLOCK_BYTES)
    return total


def ends_with_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        return file.read() in (b"\n", b"\r")


def text_columns(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name, kind in frame.dtypes.items() if kind.kind not in "fiub"]


def read_csv(path: Path, texts: list[str]) -> pd.DataFrame:
    """`texts` are the columns of text, in which "NA" and "007" stay as they are."""
    first_row = pd.read_csv(path, header=None, nrows=1, dtype=str, na_filter=False).iloc[0]
    names = [_plain(name) for name in first_row]
    frame = pd.read_csv(
        path,
        header=0,
        names=names,
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in texts},
        **_EXACT,
    )
    for name in texts:
        frame[name] = frame[name].map({text: _plain(text) for text in frame[name].unique()})
    return frame
