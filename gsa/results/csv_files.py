"""Tables as UTF-8 CSV in full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""

import codecs
import os
import re
import zlib
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic_core import to_json

from gsa.progress import tracked

_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_BLOCK_ROWS = 4096  # few enough that their text stays in the processor's cache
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


def _numbers(table: pd.DataFrame) -> list[str]:
    """The text of each row. It has the shortest digits that read back exactly, as repr gives, but ten times faster."""
    text = to_json(table.to_numpy().tolist(), inf_nan_mode="null").decode()
    return text[2:-2].replace("null", "").split("],[")


def _parts(block: pd.DataFrame) -> Iterator[list[str]]:
    """The cells of each column of text, and of each stretch of columns with one type of number."""
    start = 0
    for kind, alike in groupby(block.dtypes):
        columns = block.iloc[:, start : start + len(list(alike))]
        start += columns.shape[1]
        if kind.kind in "fiu":
            yield _numbers(columns)
        else:
            yield from (_texts(column) for _, column in columns.items())


def _texts(column: pd.Series) -> list[str]:
    codes, distinct = pd.factorize(column)
    cells = [_cell(str(text)) for text in distinct]
    return np.array([*cells, ""], object)[codes].tolist()  # a missing value has the code -1


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(",".join(map(_cell, frame.columns)) + "\n")
        for first in tracked(range(0, len(frame), _BLOCK_ROWS), f"Writing {path.name}"):
            parts = _parts(frame.iloc[first : first + _BLOCK_ROWS])
            file.write("\n".join(map(",".join, zip(*parts, strict=True))) + "\n")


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
