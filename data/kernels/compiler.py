"""Where Numba's own behaviour is changed: how helpers are compiled, the cache, and the clock.

The overrides of private methods only save time or tolerate a failure. If a release of Numba stops
calling them, its own behaviour returns.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from pitwise.data.kernels.clock import CLOCK


class HelperCompiler(Compiler):
    """For a function that only runs as a part of kernels, which optimise their own copies of it.

    Numba would optimise it and make machine code for it too, and again at every level of calls.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _LinkOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # Keeps the copy that callers link to.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM makes no machine code for these.
        super()._finalize_final_module()


class _OptionalCache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and not the run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Unpickling can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a kernel's machine code, if there is anywhere to write it."""
    users_folder = numba.config.CACHE_DIR
    if folder := _cache_folder(users_folder):
        numba.config.CACHE_DIR = str(folder)
        try:
            dispatcher._cache = _OptionalCache(dispatcher.py_func)  # noqa: SLF001
        finally:
            numba.config.CACHE_DIR = users_folder


@cache
def _cache_folder(users_folder: str) -> Path | None:
    """A folder named after all compiled source: Numba alone misses edits to a kernel's helpers."""
    digest = hashlib.sha256()
    for package in ("data", "models", "heuristics"):
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            source = path.read_bytes()
            if b"pitwise.data.kernels.compiled" in source:
                digest.update(source)
    try:
        root = users_folder or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root, "pitwise", digest.hexdigest()[:16])
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # The second is for a user without a home.
        return None
    return folder


class _PauseTheClock(event.Listener):
    def on_start(self, _: event.Event) -> None:
        CLOCK.pause()

    def on_end(self, _: event.Event) -> None:
        CLOCK.resume()


event.register("numba:compile", _PauseTheClock())
