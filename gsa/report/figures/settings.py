"""The [figures] table with which a stored result is drawn."""

from pathlib import Path

from gsa.errors import refuse
from gsa.files.document import Document
from gsa.model.groups import array_name
from gsa.model.merging import NAMING
from gsa.model.reader import read_model
from gsa.results.tables import Tables
from gsa.study.figures import check_figures, names_in

_COLUMNS_OF_NAMES = ["parameter", "column", "strategy"]


def choose_figures(result: Tables, folder: Path, file: Path | None) -> None:
    """Check the table of `file`, or else the study's own, and have `result` drawn with it."""
    manifest = result.manifest
    if file is None:
        document = Document(str(folder), folder, {"figures": manifest["study"].get("figures", {})})
    else:
        document = Document.read(file)
    if "figures" not in document.data:
        raise refuse(file, "there is no [figures] table here", "Write [figures] above keys such as width = 85.")

    if entries := document.data["figures"]:
        outputs = [output[key] for output in manifest["outputs"] for key in ("name", "array") if key in output]
        check_figures(document, entries, dict.fromkeys(outputs), _names(result))
        document.check()
    manifest["figures"] = entries or {}


def _names(result: Tables) -> list[str]:
    manifest, model = result.manifest, result.manifest["model"]
    names = [*manifest["sampled"], *manifest["scenarios"], *manifest["differences"]]
    names += [array_name(key) for table in NAMING for key in model.get(table, ())]
    if model.get("dimensions") and "function" not in model:
        names += names_in(read_model(Document("manifest", Path(), model)))
    for table in result.tables.values():
        for _, column in table.filter(_COLUMNS_OF_NAMES).select_dtypes(exclude="number").items():
            names += list(column.dropna().unique())
    return names
