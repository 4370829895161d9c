"""Arrays and numbers that kernels take as one pointer.

numba passes a tuple of arrays by value, seven words an array: slow to call and slower to compile.
Its own reference types need the reference counting that kernels do without.
"""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    overload_method,
    register_model,
    unbox,
)

from .cache import source_digest
from .jit import KERNEL_OPTIONS

Method = TypeVar("Method", bound=Callable[..., Any])

_WORD = ir.IntType(64)
_classes: dict[str, type] = {}


@dataclass_transform(frozen_default=True, eq_default=False)
class Struct:
    """A frozen dataclass of C-ordered arrays, ints, floats, bools and other structs.

    Kernels read its fields, and call its kernel methods. They take every array as
    writable, so that a read-only one costs no second compilation.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        flat = [_flatten(value) for value in vars(self).values()]
        memory = np.array([word for _, words in flat for word in words], np.int64)
        cls: type = type(self)
        kinds = tuple((kind, len(words)) for kind, words in flat)
        numba_type = _struct_type(cls, kinds)
        vars(self).update(_memory=memory, _address=memory.ctypes.data, _numba_type_=numba_type)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]


def address_of(struct: Struct) -> int:
    """Return where a struct lies, for as long as Python keeps it."""
    return int(vars(struct)["_address"])


def kernel_method(method: Method) -> Method:
    """Let kernels call a struct's method. Each class's own is compiled into its callers."""
    _declare_method(method.__name__, tuple(inspect.signature(method).parameters))
    return method


class _StructType(types.Type):  # type: ignore[misc]
    def __init__(self, class_name: str, layout: tuple[tuple[str, Any, int], ...]) -> None:
        self.class_name = class_name
        self.fields = {name: (kind, offset) for name, kind, offset in layout}
        super().__init__(f"{class_name}({hashlib.sha256(repr(layout).encode()).hexdigest()[:12]})")


@cache
def _struct_type(cls: type, kinds: tuple[tuple[Any, int], ...]) -> _StructType:
    # A kernel cached for this type holds its methods, so the name changes with their source.
    name = f"{cls.__qualname__}_{source_digest(Path(inspect.getfile(cls)))}"
    _classes[name] = cls
    layout, offset = [], 0
    for field, (kind, words) in zip(fields(cls), kinds, strict=True):
        is_array = isinstance(kind, tuple)
        numba_type = types.Array(numba.from_dtype(kind[0]), kind[1], "C") if is_array else kind
        layout.append((field.name, numba_type, offset))
        offset += words
    return _StructType(name, tuple(layout))


def _flatten(value: Any) -> tuple[Any, list[int]]:
    """Return a field's numba type, or an array's dtype and axes; and its words."""
    if isinstance(value, np.ndarray) and value.flags.c_contiguous:
        return (value.dtype, value.ndim), [value.ctypes.data, *value.shape]
    if isinstance(value, Struct):
        return vars(value)["_numba_type_"], [address_of(value)]
    if isinstance(value, float):
        return types.float64, [int(np.float64(value).view(np.int64))]
    if isinstance(value, int | np.integer):
        return types.boolean if isinstance(value, bool) else types.int64, [int(value)]
    raise TypeError(f"A struct holds numbers, structs and C-ordered arrays, not {value!r}.")


@cache
def _declare_method(name: str, parameters: tuple[str, ...]) -> None:
    def choose(struct: _StructType, *arguments: Any) -> Any:
        return getattr(_classes[struct.class_name], name, None)

    positional = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature([inspect.Parameter(each, positional) for each in parameters])
    vars(choose)["__signature__"] = signature  # which numba folds a call's arguments by
    options = KERNEL_OPTIONS | {"forceinline": True}
    overload_method(_StructType, name, jit_options=options, strict=False)(choose)


register_model(_StructType)(models.OpaqueModel)


@unbox(_StructType)  # type: ignore[untyped-decorator]
def _unbox(kind: _StructType, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.fields[name][0] if name in struct.fields else None


@lower_getattr_generic(_StructType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    kind, offset = struct.fields[name]

    def word(index: int, llvm_type: Any = _WORD) -> Any:
        place = builder.gep(builder.bitcast(pointer, _WORD.as_pointer()), [_WORD(offset + index)])
        value = builder.load(builder.bitcast(place, llvm_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops hoist it
        return value

    if kind == types.boolean:
        return builder.trunc(word(0), cgutils.bool_t)
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = word(0, item.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
