"""The models and studies that ship with gsa."""

import tomllib
from pathlib import Path

from gsa.errors import refuse, suggest
from gsa.files.writing import write_atomically, writing

_PACKAGE = Path(__file__).parents[1]


def bundled(kind: str) -> dict[str, Path]:
    """The bundled "models" or "studies", by name. A wheel has them inside the package, a checkout beside it."""
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted((root / kind).glob("*.toml"))}


def example_titles() -> dict[str, str]:
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in bundled("studies").items()}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a study and the files that it needs. A file that the user has changed is never replaced."""
    studies = bundled("studies")
    if name not in studies:
        raise refuse("example", f"there is no bundled study '{name}'", suggest(name, studies))
    files = {
        folder / source.parent.name / source.name: source.read_bytes() for source in _with_its_files(studies[name])
    }

    with writing(folder):
        for path, data in files.items():
            if path.exists() and (path.is_dir() or path.read_bytes() != data):
                message = "this file exists, and differs from the bundled one"
                raise refuse(path, message, "Move it, or give another DIR.")

    for path, data in files.items():
        write_atomically(path, [data])
    return list(files)


def _with_its_files(path: Path) -> list[Path]:
    """The file, and those that it names, in turn."""
    text = tomllib.loads(path.read_text("utf-8")) if path.suffix == ".toml" else {}
    entries = [entry for value in text.values() for entry in (value.values() if isinstance(value, dict) else [value])]
    names = [entry for entry in entries if isinstance(entry, str) and entry.endswith((".toml", ".csv"))]
    return [path, *(file for name in names for file in _with_its_files((path.parent / name).resolve()))]
