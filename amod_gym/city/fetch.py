"""Fetch the road networks that are not ours to ship."""

import os
import tempfile
from pathlib import Path

import pooch
from filelock import FileLock

from ..base.errors import AmodError
from . import manhattan, shenzhen
from .folder import load_city, save_city
from .model import City
from .published import Published

PUBLISHED = {"shenzhen": shenzhen.PUBLISHED, "manhattan": manhattan.PUBLISHED}


def fetch_shenzhen(source: str | os.PathLike[str] | None = None) -> City:
    """Store the real roads for ``AMoD-ShenzhenRoads-v0``.

    ``source`` is a folder or a mirror's address that holds the two files. Without it they are
    downloaded from their repository, unless the roads are stored already and undamaged.
    """
    return fetch(PUBLISHED["shenzhen"], source)


def fetch_manhattan(source: str | os.PathLike[str] | None = None) -> City:
    """Store the roads for ``AMoD-Manhattan-v0``. ``source`` is as for :func:`fetch_shenzhen`."""
    return fetch(PUBLISHED["manhattan"], source)


def fetch(published: Published, source: str | os.PathLike[str] | None) -> City:
    folder = published.folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if source is None and _is_intact(folder):
            return published.open()
        place = published.url if source is None else os.fspath(source)
        if place.startswith(("http://", "https://")):
            with tempfile.TemporaryDirectory() as downloads:
                _download(published, place, Path(downloads))
                city = _read(published, Path(downloads))
        else:
            city = _read(published, Path(place))
        save_city(city, folder, overwrite=True)
    return city


def _is_intact(folder: Path) -> bool:
    try:
        load_city(folder)
    except AmodError:
        return False
    return True


def _download(published: Published, url: str, folder: Path) -> None:
    download = pooch.HTTPDownloader(timeout=30)
    for name in published.sha256:
        address = f"{url.rstrip('/')}/{name}"
        try:
            download(address, str(folder / name), None)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = f"the server answered {status}" if status else "the connection failed"
            raise AmodError(
                f"Could not download {address}: {cause}. Try again, or put "
                f"{' and '.join(published.sha256)} in a folder and pass it with --from."
            ) from error


def _read(published: Published, folder: Path) -> City:
    for name, expected in published.sha256.items():
        if not (folder / name).is_file():
            needed = " and ".join(published.sha256)
            raise AmodError(f"There is no {name} in {folder}. It needs {needed}.")
        found = pooch.file_hash(str(folder / name))
        if found != expected:
            raise AmodError(
                f"{name} is not the expected file: its SHA-256 is {found}, not {expected}. "
                f"Nothing was stored. The original is {published.url}{name}"
            )
    return published.on_roads(published.read_roads(folder))
