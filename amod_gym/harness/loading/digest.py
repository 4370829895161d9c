"""A hash of any Python value, the same in every process."""

import copyreg
import hashlib
import io
import logging
import os
import threading
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from ...city import City
from ...sim.scenario import Scenario

Code = type | FunctionType | ModuleType

_PLAIN = (type(None), bool, int, float, complex, type(...))
# These decide nothing, or are left over from an earlier episode.
_INERT = (logging.Logger, type(threading.Lock()), type(threading.RLock()), Scenario, os._Environ)
_KNOWN_BY: dict[type, tuple[str, ...]] = {
    City: ("fingerprint",),
    CodeType: ("co_code", "co_exceptiontable", "co_names", "co_varnames", "co_consts"),
    Dispatcher: ("py_func",),
    property: ("fget", "fset"),
    cached_property: ("func",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
}


def short_hash(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def code_name(code: Code) -> str:
    if isinstance(code, ModuleType):
        return code.__name__
    return f"{code.__module__}.{code.__qualname__}"


class Digester:
    """Classes, functions and modules count by the name that ``meet`` gives them."""

    def __init__(self, meet: Callable[[Code], str] = code_name) -> None:
        self.texts: set[str] = set()  # every string and path met
        self.opaque = 0  # how many values could not be looked into
        self._meet = meet
        self._known: dict[int, tuple[object, str]] = {}  # holds each value, so ids stay apart

    @property
    def hashes(self) -> set[str]:
        """Of every value met that is more than a number, a text or code."""
        return {hashed for _, hashed in self._known.values()}

    def digest(self, value: object) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if isinstance(value, PurePath) or type(value) is str:
            self.texts.add(str(value))
            return ascii(str(value))
        if isinstance(value, Code):
            return self._meet(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            try:
                parts = [self.digest(type(value)), *self._parts(value)]
            except Exception:
                self.opaque += 1
                parts = [type(value).__name__]
            self._known[id(value)] = value, short_hash(ascii(parts).encode())
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        if isinstance(value, bytes | bytearray):
            return [short_hash(bytes(value))]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), str(value.shape), short_hash(value.tobytes())]
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        return [self.digest(part) for part in _contents(value)]


def _contents(value: Any) -> list[Any] | tuple[Any, ...]:
    kind = type(value)
    if kind in (list, tuple):
        return value  # type: ignore[no-any-return]
    if kind in (dict, MappingProxyType):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, _INERT) or (isinstance(value, io.IOBase) and not _is_read(value)):
        return []
    for kinds, names in _KNOWN_BY.items():
        if isinstance(value, kinds):
            return [getattr(value, name) for name in names]
    if hasattr(kind, "detach") and hasattr(kind, "cpu"):  # a tensor
        tensor = value.detach().cpu()
        return [
            str(tensor.dtype),
            (tensor.double() if tensor.is_floating_point() else tensor).numpy(),
        ]
    # All else is what pickle would save of it.
    saved = copyreg.dispatch_table.get(kind, lambda one: one.__reduce_ex__(4))(value)
    if isinstance(saved, str):  # only a name, as of a function behind a cache
        return [saved, getattr(value, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in saved]


def _is_read(stream: io.IOBase) -> bool:
    return not stream.closed and stream.readable() and not stream.writable()
