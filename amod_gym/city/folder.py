"""The city folder: ``city.json`` and the file of arrays that it names.

The arrays' name changes with their content and ``city.json`` lands last, so replacing a city
is one atomic step, and whatever else its owner keeps in the folder stays.
"""

import json
import math
import os
import re
import shutil
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.errors import AmodError
from ..base.files import atomic_path
from .model import City
from .stored import pack, unpack

FORMAT = "amod-gym city"
VERSION = 2  # version 1 is the same, less travel times, zones and the whole day's rates
MANIFEST = "city.json"
_ARRAYS_NAME = re.compile(r"arrays-[0-9a-f]{12}\.npz")
_MAX_MANIFEST_BYTES = 20_000_000
# What Python, numpy and zipfile raise on content that is not what was written.
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    FileNotFoundError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
)


def save_city(city: City, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a city to a new or empty folder, or with ``overwrite`` over another city."""
    folder = Path(folder)
    check_destination(folder, overwrite=overwrite)
    unpack(*pack(city))  # never write what could not be read back
    if folder.exists():
        _write(city, folder)
        return
    scratch = folder.with_name(f".partial-{uuid.uuid4().hex[:8]}")
    scratch.mkdir(parents=True)
    try:
        _write(city, scratch)
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder that ``save_city`` would, so that a long build can ask first."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise AmodError(f"{folder} is a file. A city needs a folder of its own.")
    if _holds_city(folder):
        if not overwrite:
            raise AmodError(
                f"{folder} already holds a city. Choose another folder, or replace it with "
                "--overwrite (overwrite=True in Python)."
            )
    elif any(folder.iterdir()):
        raise AmodError(f"{folder} holds other files and no city. Choose a new or empty folder.")


def load_city(folder: str | os.PathLike[str]) -> City:
    """Read a city folder, and check everything in it."""
    folder = Path(folder)
    if not folder.exists():
        raise AmodError(f"There is no city folder {folder}. Make one with `amod city build`.")
    if not _holds_city(folder):
        raise AmodError(
            f"{folder} is not a city folder: it has no {MANIFEST} written by amod-gym. Make one "
            "with `amod city build`."
        )
    try:
        manifest = _read_manifest(folder)
        version = manifest["version"]
        if version in range(1, VERSION + 1):
            return unpack(manifest, _read_arrays(folder, manifest["arrays"]))
        if not version > VERSION:
            raise ValueError(f"there is no format version {version}")
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise AmodError(
            f"The city in {folder} is damaged: {cause}. Build or fetch it again."
        ) from error
    raise AmodError(
        f"The city in {folder} has format version {version}, newer than the {VERSION} that this "
        "amod-gym reads. Upgrade amod-gym, or build the city again."
    )


def _write(city: City, folder: Path) -> None:
    description, arrays = pack(city)
    arrays_name = f"arrays-{city.fingerprint[:12]}.npz"
    manifest = {"format": FORMAT, "version": VERSION, "arrays": arrays_name, **description}
    with atomic_path(folder / MANIFEST) as manifest_path:
        text = json.dumps(manifest, indent=1, allow_nan=False)
        manifest_path.write_text(text + "\n", encoding="utf-8")
        with atomic_path(folder / arrays_name) as arrays_path:
            np.savez(arrays_path, **arrays)
    for path in _array_files(folder):
        if path.name != arrays_name:
            path.unlink(missing_ok=True)


def _array_files(folder: Path) -> list[Path]:
    return [path for path in folder.glob("arrays-*.npz") if _ARRAYS_NAME.fullmatch(path.name)]


def _holds_city(folder: Path) -> bool:
    """Tell a city, even a damaged one, from a folder with some other ``city.json``."""
    try:
        return bool(_read_manifest(folder)["format"] == FORMAT)
    except (OSError, *_DAMAGE):
        return bool(_array_files(folder))


def _read_manifest(folder: Path) -> Any:
    path = folder / MANIFEST
    if path.stat().st_size > _MAX_MANIFEST_BYTES:
        raise ValueError(f"{MANIFEST} is too large")
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{MANIFEST} is not JSON ({error})") from error


def _read_arrays(folder: Path, name: str) -> dict[str, NDArray[Any]]:
    if not _ARRAYS_NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not the name of a city's arrays")
    room = (folder / name).stat().st_size
    arrays = {}
    with zipfile.ZipFile(folder / name) as archive:
        for member in archive.namelist():
            with archive.open(member) as stream:
                np.lib.format.read_magic(stream)
                shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                # The file is not compressed, so its size bounds the memory taken.
                room -= abs(math.prod(shape)) * max(dtype.itemsize, 1)
                if room < 0:
                    raise ValueError(f"{member} claims to be larger than {name}")
                stream.seek(0)
                array = np.lib.format.read_array(stream, allow_pickle=False)
                if stream.read(1):  # reaching the end is also what tests the checksum
                    raise ValueError(f"{member} is longer than it says")
            arrays[member.removesuffix(".npy")] = array
    return arrays
