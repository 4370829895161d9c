"""Short names for array types, and read-only views."""

import dataclasses
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Records = NDArray[Any]
"""An array with a structured dtype. Kernels read its fields as attributes."""
Record = Any
"""One element of such an array."""

T = TypeVar("T")


def read_only(value: T) -> T:
    """Return an array, or a tuple or dataclass that holds some, as views that refuse writing."""
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return cast(T, view)
    if isinstance(value, tuple):
        return cast(T, tuple(map(read_only, value)))
    if dataclasses.is_dataclass(value):
        twin = object.__new__(type(value))
        vars(twin).update({name: read_only(part) for name, part in vars(value).items()})
        return cast(T, twin)
    return value
