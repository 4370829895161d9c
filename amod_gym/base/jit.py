"""How every kernel is compiled: serial, without the GIL, and cached on disk."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from .kernel_cache import folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

KERNEL_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_kernels: set[Any] = set()


def kernel(function: Function) -> Function:
    """Compile a function that works in the arrays it is given and neither makes nor returns any.

    That lets numba skip reference counting, which costs more than the simulator's own work.
    """
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """Like :func:`kernel`, for one that only kernels call: it compiles in half the time."""
    return cast(Function, register_jitable(**KERNEL_OPTIONS)(function))


def inline_kernel(function: Function) -> Function:
    """Like :func:`inner_kernel`, for a small function in an inner loop."""
    return cast(Function, register_jitable(**KERNEL_OPTIONS, forceinline=True)(function))


def view_kernel(function: Function) -> Function:
    """Compile a function that returns part of an array it is given. Only kernels can call it."""
    return _compile(function, inline="always")


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes or returns arrays."""
    return _compile(function, _nrt=True)


def record_type(**fields: Any) -> np.dtype[Any]:
    """Return a structured dtype, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


def _compile(function: Function, **options: bool | str) -> Function:
    folder = folder_for(Path(inspect.getfile(function)))
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # numba reads it as it decorates
    try:
        compiled = numba.njit(function, cache=bool(folder), nogil=True, **KERNEL_OPTIONS | options)
    finally:
        numba.config.CACHE_DIR = users_folder
    _kernels.add(compiled)
    return cast(Function, compiled)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says why the first run pauses."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"] in _kernels:
            self.said = True
            print("amod-gym: compiling the simulator; later runs skip this.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
