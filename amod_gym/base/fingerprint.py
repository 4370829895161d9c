"""A hash of content, the same in every process."""

import dataclasses
import hashlib
from collections.abc import Iterator

import numpy as np

LATER = {"later": True}
"""Marks a field newer than stored fingerprints, which it leaves alone while it is None."""


def fingerprint(*values: object) -> str:
    """Hash arrays, plain values, and tuples and dataclasses of them."""
    digest = hashlib.sha256()
    for chunk in _chunks(values):
        digest.update(chunk)
    return digest.hexdigest()[:24]


def _chunks(value: object) -> Iterator[bytes]:
    if dataclasses.is_dataclass(value):
        parts = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        value = tuple(v for f, v in parts if f.compare and not (v is None and f.metadata == LATER))
    if isinstance(value, tuple):
        yield f"({len(value)}".encode()
        for item in value:
            yield from _chunks(item)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype.kind}{value.shape}".encode()
        yield repr(value.tolist()).encode() if value.dtype.kind == "U" else value.tobytes()
    elif isinstance(value, int | float | np.number):
        yield f"{float(value)},".encode()
    else:
        yield f"{value!r},".encode()
