"""Large derived tables: built once, stored in the cache, and mapped into every process."""

import contextlib
import os
import weakref
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from .files import atomic_path, cache_folder
from .fingerprint import fingerprint

FORMAT_VERSION = 1  # raise it when the content of any table changes
SMALLEST_STORED_BYTES = 2**20
CACHE_BYTES = 4 * 2**30

Table = NDArray[Any]
_in_use: weakref.WeakValueDictionary[str, Table] = weakref.WeakValueDictionary()
_recent: deque[Table] = deque(maxlen=8)  # keeps tables alive from one environment to the next


def shared_table(kind: str, inputs: tuple[object, ...], build: Callable[[], Table]) -> Table:
    """Return ``build()``, which must depend on ``inputs`` alone. Do not write to the result."""
    name = f"{kind}-v{FORMAT_VERSION}-{fingerprint(inputs)}.npy"
    table = _in_use.get(name)
    if table is None:
        folder = cache_folder("tables")
        table = _in_use[name] = build() if folder is None else _stored(folder / name, build)
        _recent.append(table)
    return table


def _stored(path: Path, build: Callable[[], Table]) -> Table:
    with contextlib.suppress(OSError, ValueError, EOFError):
        return _mapped(path)
    # Few locks, so that their files do not pile up. A builder never asks for another table.
    with FileLock(path.with_name(f"{path.stem[-1]}.lock")):
        with contextlib.suppress(OSError, ValueError, EOFError):
            return _mapped(path)  # another process built it while this one waited
        table = build()
        if table.nbytes >= SMALLEST_STORED_BYTES:
            with contextlib.suppress(OSError):  # a full disk only costs the sharing
                _make_room(path.parent, table.nbytes)
                with atomic_path(path) as scratch:
                    np.save(scratch, table)
                return _mapped(path)
        return table


def _mapped(path: Path) -> Table:
    os.utime(path)
    # Copy-on-write shares pages as read-only does, but numba would compile again for read-only.
    return np.asarray(np.load(path, mmap_mode="c"))


def _make_room(folder: Path, needed_bytes: int) -> None:
    for path in sorted(folder.glob("*.npy"), key=lambda path: -path.stat().st_mtime):
        needed_bytes += path.stat().st_size
        if needed_bytes > CACHE_BYTES:
            path.unlink()
