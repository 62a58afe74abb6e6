"""Numba decorators, with the package's options and its cache.

Compiled code never allocates: callers pass in every buffer. That lets it run without Numba's
reference counting, which would otherwise cost more than a move each time a named tuple of arrays
is passed on.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload_method, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums over realisations vectorise. Infinities keep their meaning.
OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "nsz", "contract"},
}


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and its machine code is cached on disk."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(users_folder))
    try:
        compiled = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it. Python can call it too, uncompiled."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Like `inline`, for a large helper: one copy serves all its calls, and compiles sooner."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def compiled_method(declaration: Function) -> Function:
    """Let kernels call the method of this name on any named tuple that has it, as Python would."""

    @wraps(declaration)
    def find(self: Any, *args: Any) -> Any:
        return getattr(self.instance_class, declaration.__name__, None)

    options = {"jit_options": OPTIONS | {"forceinline": True}, "strict": False}
    overload_method(numba.types.BaseNamedTuple, declaration.__name__, **options)(find)
    return declaration


@cache
def _cache_folder(users_folder: str) -> Path:
    """A folder named after all compiled source: Numba alone misses edits to a kernel's helpers."""
    import pitwise.heuristics
    import pitwise.models

    digest = hashlib.sha256()
    for package in (pitwise.data, pitwise.models, pitwise.heuristics):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            source = path.read_bytes()
            if b"pitwise.data.compiled" in source:
                digest.update(source)
    root = users_folder or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root, "pitwise", digest.hexdigest()[:16])
