"""The file of a Python model. It is read and inspected here, but only a simulator process runs it."""

import ast
import hashlib
import os
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from gsa import limits
from gsa.errors import InputError, Problem, listed, suggest
from gsa.files.document import Document
from gsa.files.text import read_bytes
from gsa.model.equations import Function

_KEY = ("function",)


def read_function(document: Document, text: dict[str, Any], parameters: dict[str, float]) -> Function | None:
    file, _, name = text["function"].rpartition(":")
    path = document.folder / file
    if not file.endswith(".py") or not name.isidentifier():
        document.report(_KEY, "this does not name a function", 'Write function = "sim.py:simulate".')
        return None
    if not os.path.isfile(path):
        document.report(_KEY, f"there is no file '{file}'", "Give its path relative to this file.")
        return None
    sources = _with_local_imports(path.resolve(), {})
    source, tree = sources[path.resolve()]
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name in functions:
        _check_signature(document, functions[name], parameters)
    elif not any(name in _bound_by(node) for node in ast.walk(tree)):
        document.report(_KEY, f"'{file}' has no function '{name}'", suggest(name, functions, "Define it there."))
    digest = hashlib.sha256("\0".join(code for code, _ in sources.values()).encode()).hexdigest()
    random = any(isinstance(node, ast.arg) and node.arg == "rng" for node in ast.walk(functions.get(name, tree)))
    settings = text.get("vectorized", False), text.get("timeout"), random
    return Function(str(path.resolve()), name, source, digest, *settings)


def _bound_by(node: ast.AST) -> tuple[object, ...]:
    return tuple(getattr(node, field, None) for field in ("id", "name", "asname"))


def _with_local_imports(path: Path, found: dict[Path, tuple[str, ast.Module]]) -> dict[Path, tuple[str, ast.Module]]:
    """The file, and the modules and packages beside it that it imports: editing any of them changes the model."""
    try:
        source = decode_source(read_bytes(path, limits.TOML_BYTES))
        tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        place = f"{path}:{getattr(error, 'lineno', None) or 1}"
        line = (getattr(error, "text", None) or "").strip()
        message = f"this is not valid Python: {getattr(error, 'msg', error)}"
        raise InputError(Problem(place, message, "Correct the file, and save it as UTF-8.", line)) from None
    found[path] = source, tree
    for node in ast.walk(tree):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for module in [node.module or ""] if isinstance(node, ast.ImportFrom) else modules:
            top = path.parent / module.split(".")[0]
            for other in [top.with_name(top.name + ".py"), *sorted(top.rglob("*.py"))] if module else []:
                if other.is_file() and other not in found:
                    _with_local_imports(other, found)
    return found


def _check_signature(document: Document, function: ast.FunctionDef, parameters: dict[str, float]) -> None:
    if function.decorator_list:
        return
    args = function.args
    required = [arg.arg for arg in args.args[: len(args.args) - len(args.defaults)]]
    required += [arg.arg for arg, default in zip(args.kwonlyargs, args.kw_defaults, strict=True) if default is None]
    if lacking := [name for name in required if name not in (*parameters, "t", "rng")]:
        document.report(_KEY, f"{function.name}() needs {listed(lacking)}", "Declare them in [parameters].")
    accepted = {arg.arg for arg in (*args.args, *args.kwonlyargs)}
    if not args.kwarg and (extra := [name for name in parameters if name not in accepted]):
        document.report(_KEY, f"{function.name}() does not take {listed(extra)}", "Add them to its arguments.")
