"""Large derived tables: built once, stored in the cache, and mapped into every process."""

import os
import weakref
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from .files import atomic_path, cache_folder
from .fingerprint import fingerprint
from .preparing import preparing

FORMAT_VERSION = 2  # raise it when the content of any table changes
SMALLEST_STORED_BYTES = 2**20
CACHE_BYTES = 4 * 2**30
LOCK_WAIT_S = 20.0

Table = NDArray[Any]
_in_use: weakref.WeakValueDictionary[str, Table] = weakref.WeakValueDictionary()
_is_building = ContextVar("is_building", default=False)
_stuck_locks: set[Path] = set()
_recent: deque[Table] = deque(maxlen=12)  # keeps tables alive from one environment to the next


def shared_table(kind: str, inputs: tuple[object, ...], build: Callable[[], Table]) -> Table:
    """Return ``build()``, which must depend on ``inputs`` alone. The result is read-only."""
    name = f"{kind}-v{FORMAT_VERSION}-{fingerprint(inputs)}.npy"
    table = _in_use.get(name)
    if table is None:
        folder = cache_folder("tables")
        with preparing():
            table = _in_use[name] = build() if folder is None else _stored(folder / name, build)
        table.flags.writeable = False
        _recent.append(table)
    return table


def building(what: str, table: Table, steps: int) -> AbstractContextManager[Callable[[], None]]:
    """Return a progress bar for filling a table. A small one shows none."""
    from .progress import progress_bar

    return progress_bar(f"Preparing {what}", steps, show=None if table.size > 5e6 else False)


def _stored(path: Path, build: Callable[[], Table]) -> Table:
    with suppress(Exception):
        return _mapped(path)
    with _lock(path):
        with suppress(Exception):
            return _mapped(path)  # another process built it while this one waited
        table = build()
        if table.nbytes >= SMALLEST_STORED_BYTES:
            with suppress(OSError):  # a full disk only costs the sharing
                _make_room(path.parent, table.nbytes)
                with atomic_path(path) as scratch, scratch.open("wb") as file:
                    np.save(file, table)
                    file.write(_checksum(table))
                return _mapped(path)
        return table


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    """Few locks, so that their files do not pile up. Holding two could deadlock, so none does."""
    if _is_building.get():
        yield
        return
    file = path.with_name(f"{path.stem[-1]}.lock")
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(file, timeout=0 if file in _stuck_locks else LOCK_WAIT_S))
            _stuck_locks.discard(file)
        except Timeout:  # its holder may be suspended, and a lock only saves building twice
            _stuck_locks.add(file)
        held.callback(_is_building.reset, _is_building.set(True))
        yield


def _mapped(path: Path) -> Table:
    """Raise if the file is missing or damaged."""
    os.utime(path)
    table = np.asarray(np.load(path, mmap_mode="r"))
    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        if file.read() != _checksum(table):
            raise ValueError(f"{path} is damaged")
    return table


def _checksum(table: Table) -> bytes:
    layout = zlib.crc32(repr((table.shape, table.strides, table.dtype.descr)).encode())
    return zlib.crc32(table.ravel("K").view(np.uint8).data, layout).to_bytes(4)


def _make_room(folder: Path, needed_bytes: int) -> None:
    for path in sorted(folder.glob("*.npy"), key=lambda path: -path.stat().st_mtime):
        needed_bytes += path.stat().st_size
        if needed_bytes > CACHE_BYTES:
            path.unlink()
