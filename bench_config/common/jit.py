"""Decorators that compile a function with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

# numba compiles a function once more for each literal that it is called with. This 0 is no literal.
ZERO = cast(int, np.intp(0))
_Function = TypeVar("_Function", bound=Callable[..., Any])


def jit(function: _Function, *, nogil: bool = True) -> _Function:
    """Compile with numba on first use, and cache the machine code on disk if possible."""
    from numba import njit

    options: dict[str, Any] = {"nogil": nogil, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        kernel = njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the home folder is writable
        kernel = njit(**options)(function)
    return cast(_Function, kernel)


def jit_helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls. This compiles faster than `jit`."""
    from numba import njit

    no_wrappers: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, njit(error_model="numpy", **no_wrappers)(function))


def jit_holding_gil(function: _Function) -> _Function:
    """Compile a function so short that releasing the GIL would cost more than it gains."""
    return jit(function, nogil=False)
