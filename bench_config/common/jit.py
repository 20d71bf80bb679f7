"""Decorators that compile a function with numba."""

import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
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
    # numba notices only changes to the kernel's own file, and has no public way to add others.
    with suppress(AttributeError):
        index = kernel._cache._cache_file
        index._source_stamp = index._source_stamp, _imported_sources(function)
    return cast(_Function, kernel)


def _imported_sources(function: Callable[..., Any]) -> list[int]:
    """Checksums of the other files of its package from which a function takes helpers or types."""
    package = function.__module__.partition(".")[0]
    names = {getattr(value, "__module__", None) for value in function.__globals__.values()}
    own = sorted(name for name in names if isinstance(name, str) and name.startswith(f"{package}."))
    return [_checksum(name) for name in own if name != function.__module__]


@cache
def _checksum(module: str) -> int:
    with suppress(OSError):
        return zlib.crc32(Path(sys.modules[module].__file__ or "").read_bytes())
    return 0


def jit_helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls. This compiles faster than `jit`."""
    from numba import njit

    no_wrappers: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, njit(error_model="numpy", **no_wrappers)(function))


def jit_holding_gil(function: _Function) -> _Function:
    """Compile a function so short that releasing the GIL would cost more than it gains."""
    return jit(function, nogil=False)
