"""The file of a Python model. It is read and inspected here, but only a simulator process runs it."""

import ast
import hashlib
import os
from collections.abc import Iterator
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

    path = path.resolve()
    sources = _with_local_imports(path, {})
    source, tree = sources[path]
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name in functions:
        _check_signature(document, functions[name], parameters)
    elif not any(name in _bound_by(node) for node in ast.walk(tree)):
        document.report(_KEY, f"'{file}' has no function '{name}'", suggest(name, functions, "Define it there."))

    all_code = "\0".join(code for code, _ in sources.values())
    return Function(
        str(path),
        name,
        source,
        digest=hashlib.sha256(all_code.encode()).hexdigest(),
        vectorized=text.get("vectorized", False),
        timeout=text.get("timeout"),
        random=_takes_generator(functions.get(name, tree)),
    )


def _takes_generator(tree: ast.AST) -> bool:
    return any(isinstance(node, ast.arg) and node.arg == "rng" for node in ast.walk(tree))


def _bound_by(node: ast.AST) -> tuple[object, ...]:
    return tuple(getattr(node, field, None) for field in ("id", "name", "asname"))


def _with_local_imports(path: Path, sources: dict[Path, tuple[str, ast.Module]]) -> dict[Path, tuple[str, ast.Module]]:
    """The file, and the modules and packages beside it that it imports: editing any of them changes the model."""
    source, tree = _parse(path)
    sources[path] = source, tree
    for module in _imported_modules(tree):
        package = path.parent / module.split(".")[0]
        for file in [package.with_name(package.name + ".py"), *sorted(package.rglob("*.py"))]:
            if file.is_file() and file not in sources:
                _with_local_imports(file, sources)
    return sources


def _parse(path: Path) -> tuple[str, ast.Module]:
    try:
        source = decode_source(read_bytes(path, limits.TOML_BYTES))
        return source, ast.parse(source)
    except (SyntaxError, ValueError) as error:
        place = f"{path}:{getattr(error, 'lineno', None) or 1}"
        line = (getattr(error, "text", None) or "").strip()
        message = f"this is not valid Python: {getattr(error, 'msg', error)}"
        raise InputError(Problem(place, message, "Correct the file, and save it as UTF-8.", line)) from None


def _imported_modules(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


def _check_signature(document: Document, function: ast.FunctionDef, parameters: dict[str, float]) -> None:
    if function.decorator_list:  # a decorator may change the signature
        return
    args = function.args

    required = [arg.arg for arg in args.args[: len(args.args) - len(args.defaults)]]
    required += [arg.arg for arg, default in zip(args.kwonlyargs, args.kw_defaults, strict=True) if default is None]
    if lacking := [name for name in required if name not in (*parameters, "t", "rng")]:
        document.report(_KEY, f"{function.name}() needs {listed(lacking)}", "Declare them in [parameters].")

    accepted = {arg.arg for arg in (*args.args, *args.kwonlyargs)}
    extra = [name for name in parameters if name not in accepted]
    if extra and not args.kwarg:
        document.report(_KEY, f"{function.name}() does not take {listed(extra)}", "Add them to its arguments.")
