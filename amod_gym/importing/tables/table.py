"""Any table (CSV, Parquet, Excel or a DataFrame) as chunks of the columns that matter."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path
from statistics import median
from typing import Any, TypeAlias

import pandas as pd

from ...base.errors import AmodError
from ...base.limits import MAX_WORKBOOK_BYTES, check_limit
from ..columns import Recogniser, Roles
from ..options import Options
from .streams import file_kind, likely_encodings, open_bytes, read_sample, reading

TableLike: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

CHUNK_ROWS = 200_000
_HEADER_WITHIN_ROWS = 60
_SEPARATORS = ",;\t| "


@dataclass
class _Source:
    header: list[str]
    read: Callable[[list[int]], Iterator[pd.DataFrame]]  # chunks, labelled by column position
    separator: str | None = None
    remark: str | None = None  # a guess that the user should hear of


class Table:
    """A table whose columns go by their roles. ``name`` stands in for a file's in messages."""

    def __init__(self, table: TableLike, roles: Roles, options: Options, name: str) -> None:
        recogniser = Recogniser(roles, options.columns)
        if isinstance(table, pd.DataFrame):
            source = _open_frame(table)
        elif isinstance(table, str | os.PathLike):
            name = Path(table).name
            with reading(name):
                source = _open_file(Path(table), recogniser, options.encoding)
        else:
            raise AmodError(f"Give {name} as a path or a DataFrame, not a {type(table).__name__}.")
        self.name = name
        self.separator = source.separator
        self.notes = [f"Read {name} {source.remark}."] if source.remark else []
        self.header = [name.strip() for name in source.header]
        self.positions = recogniser.find(source.header, name)
        self._source = source

    def has(self, *roles: str) -> bool:
        return all(role in self.positions for role in roles)

    def heading(self, role: str) -> str:
        return self.header[self.positions[role]]

    def where(self, role: str) -> str:
        return f"column {self.heading(role)!r} of {self.name}"

    def unused(self) -> list[str]:
        """Return the names of the columns that have no role."""
        used = self.positions.values()
        return [name for i, name in enumerate(self.header) if name and i not in used]

    def require(self, *roles: str) -> None:
        missing = [role for role in roles if role not in self.positions]
        if not missing:
            return
        names = [name for name in self.header if name]
        if sum(bool(re.fullmatch(r"[-+\d.,:/ eE]+", name)) for name in names) > len(names) / 2:
            raise AmodError(
                f"{self.name} has no row of column names. Add one that names {', '.join(roles)}."
            )
        flags = " ".join(f"--column {role}=NAME" for role in missing)
        raise AmodError(
            f"{self.name} has no column recognised as {' or '.join(missing)}. Its columns are "
            f"{quoted(names)}. Name yours with {flags}."
        )

    def chunks(self, limit: int) -> Iterator[pd.DataFrame]:
        """Yield the rows from the top, a column a role. More than ``limit`` rows are refused."""
        rows = 0
        with reading(self.name):
            for chunk in self._source.read(sorted(set(self.positions.values()))):
                rows += len(chunk)
                check_limit(rows, limit, f"rows or more in {self.name}", "Use a part of it.")
                if len(chunk):
                    by_role = {role: chunk[i] for role, i in self.positions.items()}
                    yield pd.DataFrame(by_role).reset_index(drop=True)
        if rows == 0:
            raise AmodError(f"{self.name} has column names but no rows.")

    def whole(self, limit: int) -> pd.DataFrame:
        return pd.concat(self.chunks(limit), ignore_index=True)


def quoted(names: list[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:30]) + (", ..." if names[30:] else "")


def _open_file(path: Path, recogniser: Recogniser, encoding: str | None) -> _Source:
    kind = file_kind(path)
    if kind == "xml":
        raise AmodError(f"{path.name} is XML, where a table is needed: CSV, Parquet or Excel.")
    if kind == "parquet":
        return _open_parquet(path)
    if kind == "excel":
        return _open_excel(path, recogniser)
    return _open_text(path, recogniser, encoding)


def _open_frame(frame: pd.DataFrame) -> _Source:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)  # OSMnx keeps node ids in the index

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), CHUNK_ROWS):
            yield frame.iloc[start : start + CHUNK_ROWS, positions].set_axis(positions, axis=1)

    return _Source([str(name) for name in frame.columns], read)


def _open_parquet(path: Path) -> _Source:
    import pyarrow.parquet as pq

    header = pq.read_schema(path).names

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(CHUNK_ROWS, columns=[header[i] for i in positions]):
                columns = {i: batch[header[i]] for i in positions}
                yield pd.DataFrame(
                    {i: c.to_pandas(integer_object_nulls=True) for i, c in columns.items()}
                )

    return _Source(header, read)


def _open_text(path: Path, recogniser: Recogniser, stated_encoding: str | None) -> _Source:
    sample = read_sample(path)
    encodings = [stated_encoding] if stated_encoding else likely_encodings(sample)
    lines = {
        encoding: re.split(r"\r\n?|\n", sample.decode(encoding, "replace"))[:_HEADER_WITHIN_ROWS]
        for encoding in encodings
    }
    # The right encoding and separator are those under which some line reads as a header.
    tried = {(e, s): _split(lines[e], s) for e, s in product(encodings, _SEPARATORS)}
    found = {key: _find_header(rows, recogniser) for key, rows in tried.items()}
    encoding, separator = best = max(found, key=lambda key: found[key][0])
    if found[best][0] == 0:  # then only to list the columns in a message
        separator = max(_SEPARATORS[:-1], key=lambda s: sum(map(len, tried[encoding, s][:1])))
    rows, header_row = tried[encoding, separator], found[encoding, separator][1]
    header = rows[header_row]
    if found[best][0]:
        _check_widths(path, header, rows[header_row + 1 :])

    def read(positions: list[int]) -> Iterator[pd.DataFrame]:
        with open_bytes(path) as stream, io.TextIOWrapper(stream, encoding, "replace") as text:
            for _ in range(header_row):
                text.readline()
            # The first column tells an empty row from one that only lacks what we need.
            wanted = sorted({0, *positions})
            for chunk in pd.read_csv(
                text,
                sep=separator,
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
    return _Source(header, read, separator, remark)


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    # Line by line, so that a stray quote in a title cannot swallow the header.
    return [
        next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
        for line in lines
    ]


def _find_header(rows: Sequence[Sequence[str]], recogniser: Recogniser) -> tuple[int, int]:
    """Return the best score of any row as a header, and the first row that has it.

    A title may hold a column's name, but is not as wide as the rows below.
    """
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = median([width for width in widths if width] or [0])
    scores = [
        recogniser.score(row) * (2 if 1 < usual <= width + 1 <= 2 * usual else 1)
        for row, width in zip(rows, widths, strict=True)
    ] or [0]
    return max(scores), scores.index(max(scores))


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


def _open_excel(path: Path, recogniser: Recogniser) -> _Source:
    with _workbook(path) as book:
        tops = {s.title: list(islice(_cells(s), _HEADER_WITHIN_ROWS)) for s in book.worksheets}
    found = {title: _find_header(rows, recogniser) for title, rows in tops.items() if rows}
    if not found:
        raise AmodError(f"{path.name} is empty.")
    title = max(found, key=lambda title: found[title][0])
    header_row = found[title][1]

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
    return _Source(tops[title][header_row], read, remark=remark)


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
