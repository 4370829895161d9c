"""Any table (CSV, Parquet, Excel or a DataFrame) as chunks of the columns that matter."""

import copy
import os
from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ...base.errors import AmodError
from ...base.limits import MAX_TRIPS, check_limit
from ..columns import Recogniser, Roles
from ..options import Options
from .sources import looks_like_data, open_file, open_frame
from .streams import reading

TableLike: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


class Table:
    """A table whose columns go by their roles. ``name`` stands in for a file's in messages."""

    def __init__(
        self, table: TableLike, roles: Roles, options: Options, name: str, shape: str = ""
    ) -> None:
        recogniser = Recogniser(roles, options.columns)
        if isinstance(table, pd.DataFrame):
            source = open_frame(table)
        elif isinstance(table, str | os.PathLike):
            name = Path(table).name
            with reading(name):
                source = open_file(Path(table), recogniser, options.encoding, shape)
        else:
            raise AmodError(f"Give {name} as a path or a DataFrame, not a {type(table).__name__}.")
        self.name = name
        self.separator, self.crs = source.separator, source.crs
        self.notes = [f"Read {name} {source.remark}."] if source.remark else []
        self.header = [name.strip() for name in source.header]
        self.positions = recogniser.find(source.header, name)
        self._source = source

    def derived(self, rows: pd.DataFrame, headings: Mapping[str, str] | None = None) -> "Table":
        """Return a table of other ``rows``, a column a role, that messages take for this one."""
        names = {role: self.heading(role) for role in self.positions} | dict(headings or {})
        table = copy.copy(self)
        table.header = [names.get(role, role) for role in rows.columns]
        table.positions = {role: i for i, role in enumerate(rows.columns)}
        table._source = open_frame(rows)
        return table

    def with_roles(self, positions: Mapping[str, int]) -> "Table":
        table = copy.copy(self)
        table.positions = dict(positions)
        return table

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
        if looks_like_data(names):
            numbered = " ".join(f"--column {role}=#N" for role in roles)
            order = " Mind their order: x is the longitude, and many files put the latitude first."
            raise AmodError(
                f"{self.name} has no row of column names: it starts with {quoted(names[:6])}. Add "
                f"a header, or number the columns from 1 with {numbered}."
                + order
                * any(role.endswith("_x") for role in roles)
            )
        flags = " ".join(f"--column {role}=NAME" for role in missing)
        raise AmodError(
            f"{self.name} has no column recognised as {' or '.join(missing)}. Its columns are "
            f"{quoted(names)}. Name yours with {flags}."
        )

    def chunks(self, limit: int) -> Generator[pd.DataFrame, None, None]:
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

    def first_rows(self) -> pd.DataFrame:
        """Return the first chunk, to judge the columns by."""
        with closing(self.chunks(MAX_TRIPS)) as chunks:
            return next(chunks)

    def whole(self, limit: int) -> pd.DataFrame:
        return pd.concat(self.chunks(limit), ignore_index=True)


def quoted(names: list[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:30]) + (", ..." if names[30:] else "")
