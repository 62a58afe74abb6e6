"""Numba decorators, with the package's options and its cache.

Compiled code never allocates: callers pass in every buffer. That lets it run without Numba's
reference counting, which would otherwise cost more than a move each time a named tuple of arrays
is passed on.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload_method, register_jitable

from pitwise.data.kernels.cache_key import COMPILED_METHODS
from pitwise.data.kernels.compiler import HelperCompiler, keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums over realisations vectorise. Infinities keep their meaning.
OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "nsz", "contract"},
}
HELPER_OPTIONS = OPTIONS | {"pipeline_class": HelperCompiler}


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and its machine code is cached on disk."""
    if numba.config.DISABLE_JIT:
        # Like compiled code, it lets integers wrap and floats overflow without a warning.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    keep_on_disk(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it. Python can call it too, uncompiled."""
    return _helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inline`, for a large helper: one copy serves all its calls, and compiles sooner."""
    return _helper(function)


def _helper(function: Function, **options: bool) -> Function:
    vars(function)["compile_options"] = options  # So that they are part of the cache's key.
    return cast(Function, register_jitable(**options, **HELPER_OPTIONS)(function))


def compiled_method(declaration: Function) -> Function:
    """Let kernels call the method of this name on any named tuple that has it, as Python would."""

    @wraps(declaration)
    def find(self: Any, *args: Any) -> Any:
        return getattr(self.instance_class, declaration.__name__, None)

    COMPILED_METHODS.add(declaration.__name__)
    options = {"jit_options": HELPER_OPTIONS | {"forceinline": True}, "strict": False}
    overload_method(numba.types.BaseNamedTuple, declaration.__name__, **options)(find)
    return declaration
