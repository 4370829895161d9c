"""Open a file by what it holds, not by what it is called: its compression and its encoding."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
from defusedxml import DefusedXmlException

from ...base.errors import AmodError

SAMPLE_BYTES = 1 << 18
LAYER_MARKS = (b"\0\0\x27\x0a", b"SQLite f")  # a shapefile, a GeoPackage
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "gb18030", "big5", "cp932", "cp949", "cp1251"]
_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(str(path), compression="zstd"),
}
# What the libraries raise on a file that is cut short, locked or not what it claims to be.
_UNREADABLE = (
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    ValueError,
    csv.Error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a library's complaint about a file into a message that names the file."""
    try:
        yield
    except AmodError:
        raise
    except _UNREADABLE as error:
        if any(isinstance(e, DefusedXmlException) for e in (error, error.__cause__)):
            raise AmodError(
                f"{name} declares XML entities, which are refused: they can expand without bound "
                "or read other files. Export it again from the program that made it."
            ) from None
        cause = str(error).strip().splitlines()[0].rstrip(".") if str(error) else repr(error)
        raise AmodError(
            f"{name} cannot be read: {cause}. If it is damaged or cut short, export it again."
        ) from error


def file_kind(path: Path) -> str:
    """Return "parquet", "excel", "layers" (of GIS), "json", "pbf", "tntp", "xml" or "text"."""
    if not path.is_file():
        raise AmodError(f"{path} is a folder." if path.is_dir() else f"There is no file {path}.")
    with reading(path.name):
        return _binary_kind(path) or _text_kind(path)


def _binary_kind(path: Path) -> str | None:
    magic = _magic(path)
    if magic.startswith(b"PAR1"):
        return "parquet"
    if magic.startswith(LAYER_MARKS):
        return "layers"
    if magic[6:15] == b"OSMHeader":
        return "pbf"
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise AmodError(
            f"{path.name} is an old (.xls) or password-protected Excel workbook. Save it as a "
            "plain .xlsx or as CSV."
        )
    if magic.startswith(b"PK") and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return "excel"
            return "layers" if layer_members(archive) else None
    return None


def _text_kind(path: Path) -> str:
    sample = read_sample(path)
    text = sample.decode(_marked_encoding(sample) or "utf-8", "replace").strip()
    if not text:
        raise AmodError(f"{path.name} is empty.")
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:1000])) > 20:
        raise AmodError(
            f"{path.name} is not CSV, Parquet, Excel or GraphML, nor another format that can be "
            "read. Export it as one; of a shapefile, name the .shp."
        )
    if re.search(r"(?im)^\W*<(number of (zones|nodes|links)|end of metadata)>", text[:5000]):
        return "tntp"
    if re.match(r'[\[{][\s{]*"', text):
        return "json"
    return "xml" if re.match(r"<[?!]|<[\w:]+(\s+[\w:]+=|>\s*<)", text) else "text"


def layer_members(archive: zipfile.ZipFile) -> list[str]:
    """Return the shapefiles and GeoPackages in an archive."""
    return [name for name in _members(archive) if name.lower().endswith((".shp", ".gpkg"))]


@contextmanager
def open_text(path: Path, encoding: str | None) -> Iterator[IO[str]]:
    with reading(path.name), open_bytes(path) as stream:
        yield io.TextIOWrapper(
            stream, encoding or likely_encodings(read_sample(path))[0], "replace"
        )


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, or the one file in an archive, uncompressed."""
    magic = _magic(path)
    with ExitStack() as stack:
        if magic.startswith(b"PK\3\4"):
            archive = stack.enter_context(zipfile.ZipFile(path))
            yield stack.enter_context(archive.open(_only_member(archive, path)))
        else:
            opener = next((o for start, o in _OPENERS.items() if magic.startswith(start)), None)
            yield stack.enter_context(opener(path) if opener else path.open("rb"))


def read_sample(path: Path) -> bytes:
    with open_bytes(path) as stream:
        return stream.read(SAMPLE_BYTES)


def likely_encodings(sample: bytes) -> list[str]:
    """Return the encodings that text may be in, the likeliest first."""
    if marked := _marked_encoding(sample):
        return [marked]
    if _decodes(sample, "utf-8"):
        return ["utf-8"]
    import charset_normalizer

    telling = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    guesses = [g.encoding for g in charset_normalizer.from_bytes(telling, cp_isolation=_CODE_PAGES)]
    # A few words are too few for statistics, but little except Chinese passes as strict GB 2312.
    chinese = ["gb18030"] if _decodes(sample, "gb2312") else []
    western = [] if re.search(rb"[\x80-\xff]{3}", sample) else ["cp1252"]
    return list(dict.fromkeys([*chinese, *western, *guesses, *_CODE_PAGES, "utf-8"]))


def _marked_encoding(sample: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside nearly every digit and separator.
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 4, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(sample: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(sample)  # it may end in mid-character
    except UnicodeDecodeError:
        return False
    return True


def _magic(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(16)


def _members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]


def _only_member(archive: zipfile.ZipFile, path: Path) -> str:
    names = _members(archive)
    if len(names) != 1:
        raise AmodError(f"{path.name} holds {len(names)} files. Unpack it and name the right one.")
    return names[0]
