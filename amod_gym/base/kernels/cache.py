"""Where a file's compiled kernels are kept.

numba notices only changes to a kernel's own file, so a caller would go stale when a callee
elsewhere changed. Here the folder's name hashes every file that the kernel's module imports.
"""

import hashlib
import inspect
import pickle
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from ..files import cache_folder

_PACKAGE = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (\.+|amod_gym\.)([\w.]*) import (\w*)", re.MULTILINE)


@contextmanager
def cache_for(function: Callable[..., Any]) -> Iterator[bool]:
    """While numba decorates a function, point it at our cache. Yield whether one is writable."""
    folder = _folder_for(Path(inspect.getfile(function)))
    usual = numba.config.CACHE_DIR, caching.IndexDataCacheFile
    numba.config.CACHE_DIR, caching.IndexDataCacheFile = str(folder or ""), _CheckedFiles
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR, caching.IndexDataCacheFile = usual


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Takes a damaged file for a missing one, so that its kernel is compiled and stored again."""

    def save(self, key: object, data: object) -> None:
        code = self._dump((key, data))
        with suppress(OSError):  # a full disk only costs the next run's time
            super().save(key, (zlib.crc32(code), code))

    def load(self, key: object) -> object:
        with suppress(Exception):
            checksum, code = super().load(key)
            if checksum == zlib.crc32(code):
                stored_key, data = pickle.loads(code)
                if stored_key == key:  # two processes can pick one file for different types
                    return data
        return None

    def _load_index(self) -> object:
        with suppress(Exception):
            return super()._load_index()
        return {}


@cache
def _folder_for(source: Path) -> Path | None:
    return cache_folder(f"kernels/{source_digest(source)}")


def source_digest(source: Path) -> str:
    seen, to_read = {source}, [source]
    while to_read:
        fresh = set(_read(to_read.pop())[1]) - seen
        seen |= fresh
        to_read += fresh
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in seen))).hexdigest()[:16]


@cache
def _read(source: Path) -> tuple[bytes, list[Path]]:
    """Return a file's hash, and the files of this project that it imports at the top level."""
    text = source.read_bytes()
    candidates = []
    for root, module, name in _OWN_IMPORT.findall(text):
        path = source.parents[len(root) - 1] if root.startswith(b".") else _PACKAGE
        path = path.joinpath(*module.decode().split("."))
        candidates += [path.with_suffix(".py"), path / "__init__.py", path / f"{name.decode()}.py"]
    return hashlib.sha256(text).digest(), [file for file in candidates if file.is_file()]
