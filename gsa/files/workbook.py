"""The cells of an .xlsx file, as a person who opens it sees them."""

import html
import io
import re
import zipfile
from pathlib import Path
from typing import Any

from gsa.errors import listed, missing_extra, refuse
from gsa.files.cells import Cells, Recogniser, Rows, best_header, is_number, tidy

# The first bytes of the two kinds of Excel file
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_XLSX_SIGNATURE = b"PK\3\4"

# In the mode that is quick enough for large tables, openpyxl tells of neither merged cells nor formulas.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
# A cell whose formula has no stored value, or has the one that is put in for %s. Its place and formula are captured.
_FORMULA = rb'<c r="([A-Z]+[0-9]+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>([^<]*)</f>)(?:<v ?/>|<v>%s</v>)?</c>'


def is_workbook(path: Path, data: bytes) -> bool:
    if data.startswith(_XLS_SIGNATURE):
        raise refuse(path, "this is an old or password-protected Excel file", "Save it as plain .xlsx or as CSV.")
    return data.startswith(_XLSX_SIGNATURE)


def read_workbook(path: Path, data: bytes, recognise: Recogniser, of_numbers: bool = False) -> Cells:
    """The sheet with the most known headings. A table `of_numbers` may have none, and any numbers could be it."""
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
    if of_numbers:
        known = {title: int(_has_numbers(sheets[title])) * (1 + bool(count)) for title, count in known.items()}
    visible = {title: count for title, count in known.items() if book[title].sheet_state == "visible"}
    table_is_hidden = any(known.values()) and not any(visible.values())
    candidates = known if table_is_hidden else visible
    best = [title for title, count in candidates.items() if count == max(candidates.values())]
    if not best:
        return Cells([], "", "", [])
    if len(best) > 1 and known[best[0]]:
        raise refuse(path, f"several sheets could be the table: {listed(best)}", "Save the right one on its own.")

    title = best[0]
    warnings = []
    if table_is_hidden:
        warnings.append(f"{path}: the hidden sheet '{title}' is read, because no visible sheet has the table.")
    return Cells(sheets[title], f"the sheet '{title}'", "", warnings)


def _has_numbers(rows: Rows) -> bool:
    return any(is_number(cell) for _, cells in rows for cell in cells)


def _rows(sheet: Any, archive: zipfile.ZipFile) -> Rows:
    sheet.reset_dimensions()  # some programs record the wrong size
    rows = [list(cells) for cells in sheet.iter_rows(values_only=True)]

    xml = archive.read(sheet._worksheet_path)
    if b"</f>" in xml:
        _show_uncomputed_formulas(rows, xml, archive)
    _fill_merged_cells(rows, xml)
    return tidy(enumerate(rows, 1))


def _show_uncomputed_formulas(rows: list[list[Any]], xml: bytes, archive: zipfile.ZipFile) -> None:
    """A formula that was never computed becomes its own text, which is no number."""
    from openpyxl.utils.cell import coordinate_to_tuple

    # XlsxWriter stores 0 for every formula, and asks for them to be computed on opening.
    is_pending = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    placeholder = b"0?" if is_pending else b""
    for place, formula in re.findall(_FORMULA % placeholder, xml):
        row, column = coordinate_to_tuple(place.decode())
        _put(rows[row - 1], column, "=" + html.unescape(formula.decode()))


def _fill_merged_cells(rows: list[list[Any]], xml: bytes) -> None:
    """A merged cell fills each of its rows that is not empty."""
    from openpyxl.utils.cell import range_boundaries

    for area in _MERGED.findall(xml):
        column, first_row, _, last_row = range_boundaries(area.decode())
        if first_row > len(rows) or column > len(rows[first_row - 1]):
            continue
        value = rows[first_row - 1][column - 1]
        for cells in rows[first_row:last_row]:
            if any(cell is not None for cell in cells):
                _put(cells, column, value)


def _put(cells: list[Any], column: int, value: Any) -> None:
    """Columns count from 1, as in openpyxl."""
    cells.extend([None] * (column - len(cells)))
    cells[column - 1] = value
