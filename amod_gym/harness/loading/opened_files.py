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
from .digest import short_hash
from .users_code import OUR_PACKAGES, is_installed

_SYSTEM = ("/proc", "/sys", "/dev", "/run", "/etc", "/usr/share")


@dataclass
class OpenedFiles:
    read: set[str] = field(default_factory=set)  # one that ends in *.suffix is a folder's listing
    written: set[str] = field(default_factory=set)
    listed: set[str] = field(default_factory=set)  # folders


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
        opened.read |= set(_listings(opened))


def file_digest(path: str) -> str | None:
    """Return None where there is no such file, which a policy may rest on too."""
    with suppress(OSError):
        if (pattern := Path(path).name).startswith("*"):
            found = Path(path).parent.glob("[!._]*")
            names = sorted(one.name for one in found if f"*{one.suffix}" == pattern)
            return short_hash(ascii(names).encode())
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None


def _listings(opened: OpenedFiles) -> Iterator[str]:
    """A file that was picked from a listing, as the latest checkpoint is, may gain a rival."""
    for file in map(Path, opened.read if opened.listed else ()):
        for step in (file, *file.parents):
            if str(step.parent) in opened.listed:
                yield str(step.parent / f"*{step.suffix}")


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _watches and event in ("open", "os.rename") and not isinstance(arguments[0], int):
            writes = event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
            path = os.path.abspath(os.fsdecode(arguments[event != "open"]))  # noqa: PTH100
            (_watches[-1].written if writes else _watches[-1].read).add(path)
        elif _watches and event in ("os.listdir", "os.scandir"):
            by_import = "importlib" in sys._getframe(1).f_code.co_filename
            if not (by_import or isinstance(arguments[0], int)):
                _watches[-1].listed.add(os.path.abspath(os.fsdecode(arguments[0] or ".")))  # noqa: PTH100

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
