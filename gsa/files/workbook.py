"""The cells of an .xlsx file, as a person who opens it sees them."""

import html
import io
import re
import zipfile
from pathlib import Path
from typing import Any

from gsa.errors import listed, missing_extra, refuse
from gsa.files.cells import Cells, Recogniser, Rows, best_header, tidy

# In the mode that is quick enough for large tables, openpyxl tells of neither merged cells nor formulas.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_FORMULA = rb'<c r="([A-Z]+[0-9]+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>([^<]*)</f>)(?:<v ?/>|<v>%s</v>)?</c>'


def read_workbook(path: Path, data: bytes, recognise: Recogniser) -> Cells:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra(path, "reading a spreadsheet", "xlsx") from None
    try:
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: _rows(sheet, zipfile.ZipFile(io.BytesIO(data))) for sheet in book.worksheets}
    except Exception:  # openpyxl raises many kinds for a damaged file
        raise refuse(path, "this is not a readable .xlsx file", "Save it again as .xlsx or as CSV.") from None
    known = {title: best_header(rows, recognise).known for title, rows in sheets.items() if rows}
    visible = {title: count for title, count in known.items() if book[title].sheet_state == "visible"}
    candidates = visible if any(visible.values()) or not any(known.values()) else known
    best = [title for title, count in candidates.items() if count == max(candidates.values())]
    if not best:
        return Cells([], "", "", [])
    if len(best) > 1 and known[best[0]]:
        raise refuse(path, f"several sheets could be the table: {listed(best)}", "Save the right one on its own.")
    hidden = f"{path}: the hidden sheet '{best[0]}' is read, because no visible sheet has the table."
    return Cells(sheets[best[0]], f"the sheet '{best[0]}'", "", [] if best[0] in visible else [hidden])


def _rows(sheet: Any, archive: zipfile.ZipFile) -> Rows:
    """A merged cell fills all its rows. A formula that was never computed is its own text, which is no number."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    sheet.reset_dimensions()  # some programs record the wrong size
    rows = [list(cells) for cells in sheet.iter_rows(values_only=True)]

    def put(row: int, column: int, value: Any) -> None:
        cells = rows[row - 1]
        cells.extend([None] * (column - len(cells)))
        cells[column - 1] = value

    xml = archive.read(sheet._worksheet_path)
    if b"</f>" in xml:
        # XlsxWriter stores 0 for every formula, and asks for them to be computed on opening.
        is_pending = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        for place, formula in re.findall(_FORMULA % (b"0?" if is_pending else b""), xml):
            row, column = coordinate_to_tuple(place.decode())
            put(row, column, "=" + html.unescape(formula.decode()))
    for area in _MERGED.findall(xml):
        column, first, _, last = range_boundaries(area.decode())
        if first <= len(rows) and column <= len(rows[first - 1]):
            for row in range(first + 1, min(last, len(rows)) + 1):
                if any(cell is not None for cell in rows[row - 1]):
                    put(row, column, rows[first - 1][column - 1])
    return tidy(enumerate(rows, 1))
