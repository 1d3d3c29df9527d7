"""The compiled solver on disk. The cache only saves time, so no fault in it may stop a run or change a number."""

import contextlib
import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import get_host_cpu_features
from numba.core.serialize import dumps

from gsa.progress import listener

_COMPILING = "Compiling the solver for this kind of model, which takes about 15 seconds."


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        listener().pause(f"{_COMPILING} To have that done only once, set GSA_CACHE to a folder that you can write in.")

    def save_overload(self, signature: Any, compiled: Any) -> None:
        listener().resume()


class _CheckedCache(FunctionCache):
    """Numba's cache, with the key and a checksum beside the machine code. What does not match is compiled again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = self._load(signature, context)
        if loaded is None:
            listener().pause(f"{_COMPILING} This is done only once.")
        return loaded

    def _load(self, signature: Any, context: Any) -> Any:
        """Numba's own would first import all that it can compile, which the solver's machine code does not need."""
        key = self._index_key(signature, context.codegen())
        try:
            checksum, entry = self._cache_file.load(key) or (None, b"")
            if checksum != zlib.crc32(entry):
                return None
            stored_key, code = pickle.loads(entry)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None
        # Numba numbers its files, so two processes that fill the cache at once can swap their entries.
        return self._impl.rebuild(context, code) if stored_key == key else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        listener().resume()
        key = self._index_key(signature, compiled.codegen)
        entry = dumps((key, self._impl.reduce(compiled)))
        with contextlib.suppress(Exception):  # no room, or a damaged index that could not be replaced
            self._cache_file.save(key, (zlib.crc32(entry), entry))


def cache_for(function: Callable[..., Any]) -> Any:
    """A cache for a Numba dispatcher. It keeps nothing if its folder cannot be written."""
    folder = _folder()
    previous = numba.config.CACHE_DIR
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        numba.config.CACHE_DIR = str(folder)
        return _CheckedCache(function)
    except (OSError, RuntimeError):  # the latter is Numba's, when it finds no folder to write in
        return _NoCache()
    finally:
        numba.config.CACHE_DIR = previous


def processor() -> tuple[str, str]:
    """The name and the features of the CPU to compile for, which Numba's settings may replace."""
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    return cpu, get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES


def _folder() -> Path:
    """Named for the CPU, since a cluster's nodes share a home, and for all the solver's files: Numba watches one."""
    cpu, features = processor()
    digest = hashlib.sha256(repr((llvm.get_process_triple(), cpu, features, numba.__version__)).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())

    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("GSA_CACHE") or Path(caches, "gsa"), digest.hexdigest()[:16])
