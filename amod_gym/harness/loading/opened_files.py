"""The files that a user's code opens, as Python's audit events show them."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ...base.files import home
from .users_code import OUR_PACKAGES, is_installed

_SYSTEM = ("/proc", "/sys", "/dev", "/run", "/etc", "/usr/share")


@dataclass
class OpenedFiles:
    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)


_watches: list[OpenedFiles] = []


@contextmanager
def watching_files() -> Iterator[OpenedFiles]:
    """Yield what is opened meanwhile. On leaving, it is narrowed to the user's own files."""
    _listen()
    _watches.append(opened := OpenedFiles())
    try:
        yield opened
    finally:
        _watches.pop()
        opened.read = set(filter(_is_users, map(_source_of, opened.read)))


def file_digest(path: str) -> str | None:
    """Return None where there is no such file, which a policy may rest on too."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _watches and event in ("open", "os.rename") and not isinstance(arguments[0], int):
            writes = event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
            path = os.path.abspath(os.fsdecode(arguments[event != "open"]))  # noqa: PTH100
            (_watches[-1].written if writes else _watches[-1].read).add(path)

    sys.addaudithook(hook)  # it cannot be removed, so it is added once and only when needed


def _source_of(path: str) -> str:
    with suppress(ValueError):
        return importlib.util.source_from_cache(path) if path.endswith(".pyc") else path
    return path


def _is_users(name: str) -> bool:
    path = Path(name)
    packages = [sys.modules[package] for package in OUR_PACKAGES if package in sys.modules]
    ours = [Path(str(package.__file__)).parent for package in packages]
    ours += [*map(Path, _SYSTEM), home(), Path(os.environ.get("AMOD_GYM_CACHE") or home())]
    is_tools = path.parent.name.endswith(("__pycache__", ".egg-info", ".dist-info"))
    return not (is_tools or is_installed(path) or any(map(path.is_relative_to, ours)))
