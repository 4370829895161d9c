"""How every kernel is compiled: serial, without the GIL, and cached on disk."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.cpu import CPUTargetOptions
from numba.core.typing.templates import infer_global

from .cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references costs more than the simulator's own work. The switch is private to numba, so
# without it kernels are only slower.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
if hasattr(CPUTargetOptions, "_nrt"):
    _OPTIONS["_nrt"] = False
KERNEL_OPTIONS = _OPTIONS | {"no_cfunc_wrapper": True}

_is_cached: dict[Any, bool] = {}
_twins: list[Any] = []  # numba holds them only weakly


def kernel(function: Function) -> Function:
    """Compile a function that works in the arrays it is given and neither makes nor returns any."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """Like :func:`kernel`, for one that only kernels call: it compiles in half the time."""
    return _for_kernels(function)


def inline_kernel(function: Function) -> Function:
    """Like :func:`inner_kernel`, for a small function in an inner loop."""
    return _for_kernels(function, forceinline=True)


def view_kernel(function: Function) -> Function:
    """Compile a function that returns part of an array it is given. Only kernels can call it."""
    return _compile(function, inline="always")


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes or returns arrays."""
    return _compile(function, **dict.fromkeys(_OPTIONS.keys() & {"_nrt"}, True))


@cache
def compile_callback(function: Callable[..., int | None], signature: Any) -> Any:
    """Compile a kernel as a C function, which has an ``address``."""
    with cache_for(function) as cached:
        return numba.cfunc(signature, cache=cached, **_OPTIONS)(function)


def record_type(**fields: Any) -> np.dtype[Any]:
    """Return a structured dtype, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


def _compile(function: Function, **options: str | bool) -> Function:
    with cache_for(function) as cached:
        compiled = numba.njit(function, cache=cached, nogil=True, **KERNEL_OPTIONS | options)
    _is_cached[compiled] = cached
    return cast(Function, _with_wide_ints(compiled))


def _for_kernels(function: Function, **options: bool) -> Function:
    """Leave a function plain Python, but have kernels call a compiled twin."""
    twin = numba.njit(function, no_cpython_wrapper=True, **KERNEL_OPTIONS | options)
    _twins.append(twin)
    infer_global(function, numba.typeof(_with_wide_ints(twin)))
    return function


def _with_wide_ints(compiled: Any) -> Any:
    """Have kernels pass it every integer as int64, or each width and constant compiles it again."""
    template = compiled.get_call_template

    def widened(kinds: tuple[Any, ...], named: dict[str, Any]) -> Any:
        wide = [numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in kinds]
        return template(tuple(map(numba.types.unliteral, wide)), named)

    compiled.get_call_template = widened
    return compiled


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says why the first run pauses."""

    said = False

    def on_start(self, started: Any) -> None:
        cached = _is_cached.get(started.data["dispatcher"])
        if not self.said and cached is not None:
            self.said = True
            mend = ". To keep it for later runs, set AMOD_GYM_CACHE to a writable folder."
            ending = "; later runs skip this." if cached else mend
            print(f"amod-gym: compiling the simulator{ending}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
