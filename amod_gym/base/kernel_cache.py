"""Where a file's compiled kernels are kept.

numba notices only changes to a kernel's own file, so a caller would go stale when a callee
elsewhere changed. Here the folder's name hashes every file that the kernel's module imports.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

from .files import cache_folder

_PACKAGE = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(rb"^from (\.+|amod_gym\.)([\w.]*) import (\w*)", re.MULTILINE)


@cache
def folder_for(source: Path) -> Path | None:
    """Return the cache folder for the kernels in a source file, or None if none is writable."""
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
