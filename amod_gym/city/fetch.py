"""Fetch the paper's road network, which is not ours to ship."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pooch
from filelock import FileLock
from scipy.io import loadmat

from ..base.errors import AmodError
from . import shenzhen
from .folder import load_city, save_city
from .model import City
from .roads import Roads

SOURCE_URL = (
    "https://raw.githubusercontent.com/comeetie/gtclust/"
    "5b1b9ed47bd46e867dd4ac3568680902a37dac9e/data-raw/"
)
SHA256 = {
    "NODES.mat": "7f0550fe08a4af3e37fa0acab4e51136202aef4791e18f8f953f0d398c86a273",
    "LINKS.mat": "66ab83f9d735914794ddf27bd25b417176241c10bed93607af6da5a83305c02d",
}
# The files state no projection. This shift, in shenzhen.CRS, lays the roads on real taxi points.
_SHIFT_M = (24, -40)


def fetch_shenzhen(source: str | os.PathLike[str] | None = None) -> City:
    """Store the real roads for ``AMoD-ShenzhenRoads-v0``.

    ``source`` is a folder or a mirror's address that holds the two files. Without it they are
    downloaded from their repository, unless the roads are stored already and undamaged.
    """
    folder = shenzhen.fetched_folder()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if source is None and _is_intact(folder):
            return shenzhen.fetched()
        place = SOURCE_URL if source is None else os.fspath(source)
        if place.startswith(("http://", "https://")):
            with tempfile.TemporaryDirectory() as downloads:
                _download(place, Path(downloads))
                roads = _read_roads(Path(downloads))
        else:
            roads = _read_roads(Path(place))
        city = shenzhen.on_roads(roads, "Shenzhen")
        save_city(city, folder, overwrite=True)
    return city


def _is_intact(folder: Path) -> bool:
    try:
        load_city(folder)
    except AmodError:
        return False
    return True


def _download(url: str, folder: Path) -> None:
    download = pooch.HTTPDownloader(timeout=30)
    for name in SHA256:
        address = f"{url.rstrip('/')}/{name}"
        try:
            download(address, str(folder / name), None)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = f"the server answered {status}" if status else "the connection failed"
            raise AmodError(
                f"Could not download {address}: {cause}. Try again, or put "
                f"{' and '.join(SHA256)} in a folder and pass it with --from."
            ) from error


def _read_roads(folder: Path) -> Roads:
    for name, expected in SHA256.items():
        if not (folder / name).is_file():
            raise AmodError(f"There is no {name} in {folder}. It needs {' and '.join(SHA256)}.")
        found = pooch.file_hash(str(folder / name))
        if found != expected:
            raise AmodError(
                f"{name} is not the expected file: its SHA-256 is {found}, not {expected}. "
                f"Nothing was stored. The original is {SOURCE_URL}{name}"
            )
    north_east_m = loadmat(folder / "NODES.mat")["Node"]
    links = loadmat(folder / "LINKS.mat")["Link_1"]  # from, to, length in metres, class
    node_ids, ends = np.unique(links[:, :2].astype(np.int64), return_inverse=True)
    return Roads.from_links(
        north_east_m[node_ids - 1, ::-1] + _SHIFT_M,
        ends.reshape(-1, 2),
        links[:, 2],
        two_way=True,
        node_ids=node_ids,
        crs=shenzhen.CRS,
    )
