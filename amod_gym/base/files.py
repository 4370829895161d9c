"""Where the package keeps its own files, and how any file is written."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs


def home() -> Path:
    """Return the folder for fetched cities and caches: ``AMOD_GYM_HOME`` or the user's cache."""
    return Path(os.environ.get("AMOD_GYM_HOME") or platformdirs.user_cache_dir("amod-gym"))


def cache_folder(name: str) -> Path | None:
    """Return a writable folder for things that can be made again, or None if there is none."""
    folder = Path(os.environ.get("AMOD_GYM_CACHE") or home()) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` only if the block succeeds.

    The scratch name keeps the suffix, for writers that choose a format by it.
    """
    final = Path(path)
    scratch = final.with_name(f".partial-{uuid.uuid4().hex[:8]}-{final.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(final)
    finally:
        scratch.unlink(missing_ok=True)
