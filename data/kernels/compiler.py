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
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.sigutils import normalize_signature

from pitwise.data.kernels.cache_key import cache_key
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


class _KeyedCache(NullCache):
    """Numba's cache of a kernel, in a folder that is named after all that is compiled into it.

    A full disk or a damaged file costs a compilation, and not the run.
    """

    def __init__(self, function: FunctionType, root: Path) -> None:
        self._function, self._root = function, root

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (files := self._files_for(signature)) is None:
            return None
        try:
            return files.load_overload(signature, context)
        except Exception:  # Unpickling can raise anything.
            with suppress(OSError):
                files.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (files := self._files_for(signature)) is not None:
            with suppress(Exception):
                files.save_overload(signature, compiled)

    def _files_for(self, signature: Any) -> FunctionCache | None:
        """Numba takes a cache's folder from its settings. It calls this under its compiler lock."""
        key = cache_key(self._function, normalize_signature(signature)[0])
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(self._root / key[:16])
        try:
            return FunctionCache(self._function)
        except (OSError, RuntimeError):  # Numba found nowhere to write.
            return None
        finally:
            numba.config.CACHE_DIR = users_folder


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a kernel's machine code, if there is anywhere to write it."""
    if root := _cache_root(numba.config.CACHE_DIR):
        dispatcher._cache = _KeyedCache(dispatcher.py_func, root)  # noqa: SLF001


@cache
def _cache_root(users_folder: str) -> Path | None:
    """A folder named after the source of this file and the decorators, which affect all kernels."""
    sources = (Path(__file__).with_name(name) for name in ("compiler.py", "compiled.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    try:
        root = users_folder or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root, "pitwise", digest.hexdigest()[:8])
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
