"""What kernels do with addresses and bits, in machine instructions."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..arrays import Ints
from .jit import compile_callback
from .structs import Struct, address_of

S = TypeVar("S", bound=Struct)


def bind(slot: Ints, function: Callable[..., None], first: Struct, second: Struct) -> None:
    """Make ``call(slot[0], first, slot[1])`` run ``function(first, second)``, compiled.

    The caller is compiled without it, so a choice among functions compiles only the one chosen.
    """
    compiled = compile_callback(function, numba.void(numba.typeof(first), numba.typeof(second)))
    slot[:] = compiled.address, address_of(second)


def address_to_ask(function: Callable[[S, int, int, int], int], struct: S) -> int:
    """Compile a function for :func:`ask`, apart from its callers."""
    signature = types.int64(numba.typeof(struct), *[types.int64] * 3)
    return int(compile_callback(function, signature).address)


def _call(typing: Any, function: Any, struct: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * 2)
        second = builder.inttoptr(values[2], cgutils.voidptr_t)
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1], second])
        return context.get_dummy_value()

    return types.void(types.int64, struct, types.int64), emit


def _ask(typing: Any, function: Any, struct: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int64(types.int64, struct, *[types.int64] * 3), emit


def _struct_at(typing: Any, like: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[1], cgutils.voidptr_t)

    return like(like, types.int64), emit


def _lowest_bit(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), emit


call: Callable[[int, Struct, int], None] = intrinsic(_call)
"""Call the C function at an address with a struct and a second address."""

ask: Callable[[int, Struct, int, int, int], int] = intrinsic(_ask)
"""Call the function at an :func:`address_to_ask` with a struct and three numbers."""

struct_at: Callable[[S, int], S] = intrinsic(_struct_at)
"""Return the struct, of the same type as another, that lies at an address."""

lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)
"""Return the place of the lowest bit that is set. One must be."""
