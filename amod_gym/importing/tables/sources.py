"""The header and the rows of a table, whatever holds it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from ...base.errors import AmodError
from ...base.limits import MAX_WORKBOOK_BYTES, check_limit
from ..columns import Recogniser
from .shapes import read_features
from .streams import file_kind, likely_encodings, open_bytes, read_sample

CHUNK_ROWS = 200_000
_HEADER_WITHIN_ROWS = 60
_SEPARATORS = ",;\t| "
_OTHER_KINDS = {"xml": "XML", "pbf": "an OpenStreetMap file", "tntp": "a TNTP file"}


@dataclass
class Source:
    header: list[str]
    read: Callable[[list[int]], Iterator[pd.DataFrame]]  # chunks, labelled by column position
    separator: str | None = None
    remark: str | None = None  # a guess that the user should hear of
    crs: Any = None


def open_file(path: Path, recogniser: Recogniser, encoding: str | None, shape: str) -> Source:
    """Open a table. Of several GIS layers, take the one whose geometry is ``shape``."""
    kind = file_kind(path)
    if kind in _OTHER_KINDS:
        raise AmodError(
            f"{path.name} is {_OTHER_KINDS[kind]}, where a table is needed: CSV, Parquet or Excel."
        )
    if kind in ("layers", "json"):
        features, crs, remark = read_features(path, kind, shape, encoding)
        return replace(open_frame(features), crs=crs, remark=remark)
    if kind == "parquet":
        return _open_parquet(path)
    if kind == "excel":
        return _open_excel(path, recogniser)
    return _open_text(path, recogniser, encoding)


def open_frame(frame: pd.DataFrame) -> Source:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)  # OSMnx keeps node ids in the index

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), CHUNK_ROWS):
            yield frame.iloc[start : start + CHUNK_ROWS, positions].set_axis(positions, axis=1)

    crs = getattr(frame, "crs", None) if hasattr(type(frame), "crs") else None  # a GeoDataFrame's
    return Source([str(name) for name in frame.columns], read, crs=crs)


def looks_like_data(row: Sequence[str]) -> bool:
    """Tell a row with many numbers and dates from one of names."""
    cells = [cell.strip() for cell in row if cell.strip()]
    numbers = sum(bool(re.fullmatch(r"[-+(\[]*\d[-+\d.,:/ eETZAPM)\[\]]*", cell)) for cell in cells)
    return numbers > len(cells) / 3


def _open_parquet(path: Path) -> Source:
    import pyarrow.parquet as pq

    header = pq.read_schema(path).names

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(CHUNK_ROWS, columns=[header[i] for i in positions]):
                columns = {i: batch[header[i]] for i in positions}
                yield pd.DataFrame(
                    {i: c.to_pandas(integer_object_nulls=True) for i, c in columns.items()}
                )

    return Source(header, read)


def _open_text(path: Path, recogniser: Recogniser, stated_encoding: str | None) -> Source:
    sample = read_sample(path)
    encodings = [stated_encoding] if stated_encoding else likely_encodings(sample)
    lines = {
        encoding: re.split(r"\r\n?|\n", sample.decode(encoding, "replace"))[:_HEADER_WITHIN_ROWS]
        for encoding in encodings
    }
    # The right encoding and separator are those under which some line reads as a header.
    tried = {(e, s): _split(lines[e], s) for e, s in product(encodings, _SEPARATORS)}
    found = {key: _find_header(rows, recogniser) for key, rows in tried.items()}
    encoding, separator = best = max(
        found, key=lambda key: (found[key][0], _evenness(tried[key], key[1]))
    )
    if found[best][0] == 0:  # a matrix, or a table with no names that we know
        separator = max(_SEPARATORS, key=lambda s: _evenness(tried[encoding, s], s))
    rows, header_row = tried[encoding, separator], found[encoding, separator][1]
    header, below = rows[header_row], [row for row in rows[header_row + 1 :] if row]
    if found[best][0]:
        _check_widths(path, header, below)
    lines_above, named = header_row, True
    if recogniser.by_position and looks_like_data(header):
        header, named = [f"#{i + 1}" for i in range(len(header))], False
    elif below and all(len(row) == len(header) + 1 and row[-1].strip() for row in below[:3]):
        header, lines_above, named = ["", *header], header_row + 1, False  # R names no row labels

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        with open_bytes(path) as stream, io.TextIOWrapper(stream, encoding, "replace") as text:
            for _ in range(lines_above):
                text.readline()
            # The first column tells an empty row from one that only lacks what we need.
            wanted = sorted({0, *positions})
            for chunk in pd.read_csv(
                text,
                sep=separator,
                names=None if named else range(len(header)),
                usecols=wanted,
                index_col=False,
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                chunksize=CHUNK_ROWS,
            ):
                yield _without_empty_rows(chunk.set_axis(wanted, axis=1))

    guessed = not stated_encoding and not encoding.startswith("utf")
    remark = f"as {encoding} text (--encoding overrules this)" if guessed else None
    return Source(header, read, separator, remark)


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    # Line by line, so that a stray quote in a title cannot swallow the header.
    return [
        next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
        for line in lines
    ]


def _evenness(rows: list[list[str]], separator: str) -> tuple[bool, bool, float]:
    """Rank a separator by whether it cuts most rows into the same number of cells."""
    widths = [len(row) for row in rows if row] or [0]
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    even = usual > 1 and widths.count(usual) >= len(widths) / 2
    # Commas and spaces also occur within cells.
    return even, even and separator in ";\t|", 0 if separator == " " else usual


def _find_header(rows: Sequence[Sequence[str]], recogniser: Recogniser) -> tuple[int, int]:
    """Return the best score of any row as a header, and the first row that has it.

    Failing any, return the first row that is as wide as the table, which a title is not.
    """
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = median([width for width in widths if width] or [0])
    fits = [max(usual - 1, 2) <= width for width in widths]
    first_fit = fits.index(True) if any(fits) else 0
    scores = [recogniser.score(row) for row in rows]
    for index, row in enumerate(rows):
        # A known word or two is chance in a title, or in a row of data such as "A" or "no".
        below = [width for width in widths[index + 1 :] if width] or [2]
        in_title = widths[index] < max(median(below) / 2, 2)
        in_data = looks_like_data(row) and (index > first_fit or looks_like_data(row[:1]))
        if median(below) < 2 or (scores[index] <= 2 and (in_title or in_data)):
            scores[index] = 0
    best = max(scores, default=0)
    return best, scores.index(best) if best else first_fit


def _check_widths(path: Path, header: list[str], rows: list[list[str]]) -> None:
    wide = [row for row in rows if any(cell.strip() for cell in row[len(header) :])]
    if len(wide) > sum(map(any, rows)) / 2:
        raise AmodError(
            f"The rows of {path.name} have {len(wide[0])} fields but its header has {len(header)}. "
            "Name every column, and if numbers have decimal commas, separate fields by semicolons."
        )


def _without_empty_rows(chunk: pd.DataFrame) -> pd.DataFrame:
    empty = chunk
    for position in chunk.columns:
        empty = empty[[not cell.strip() for cell in empty[position].fillna("").tolist()]]
        if empty.empty:
            return chunk
    return chunk.drop(index=empty.index)


def _open_excel(path: Path, recogniser: Recogniser) -> Source:
    with _workbook(path) as book:
        tops = {s.title: list(islice(_cells(s), _HEADER_WITHIN_ROWS)) for s in book.worksheets}
    found = {title: _find_header(rows, recogniser) for title, rows in tops.items() if rows}
    if not found:
        raise AmodError(f"{path.name} is empty.")
    title = max(found, key=lambda title: found[title][0])
    header_row = found[title][1]
    header = tops[title][header_row]
    if recogniser.by_position and looks_like_data(header):
        header, header_row = [f"#{i + 1}" for i in range(len(header))], header_row - 1

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        with _workbook(path) as book:
            rows = (
                [row[i] if i < len(row) else "" for i in positions]
                for row in islice(_cells(book[title]), header_row + 1, None)
                if any(cell.strip() for cell in row)
            )
            while chunk := list(islice(rows, CHUNK_ROWS)):
                yield pd.DataFrame(chunk, columns=positions, dtype=object)

    remark = f"from its sheet {title!r} alone" if len(found) > 1 else None
    return Source(header, read, remark=remark)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl  # which refuses XML entities, since defusedxml is installed

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_limit(unpacked, MAX_WORKBOOK_BYTES, f"bytes in {path.name}, unpacked,", "Save it as CSV.")
    with path.open("rb") as stream:  # given a name, openpyxl would judge the file by its suffix
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        try:
            yield book
        finally:
            book.close()


def _cells(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # many exporters state them wrongly
    for row in sheet.iter_rows(values_only=True):
        yield ["" if value is None else str(value) for value in row]
