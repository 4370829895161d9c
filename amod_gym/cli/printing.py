"""Tables and messages on the terminal. All text is printed as it is, never as markup."""

import sys
from typing import TYPE_CHECKING

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

if TYPE_CHECKING:
    from ..harness.results.run_results import Results
    from ..harness.results.tables import Summary, Table

_UNLIMITED = 10_000
_GAP = 2  # between columns


def print_summary(summary: "Summary") -> None:
    width = None if sys.stdout.isatty() else _UNLIMITED  # a file gets each row on one line
    console = Console(width=width, markup=False, highlight=False, emoji=False)
    console.print(summary.headline, style="bold")
    for table in summary.tables:
        if table.title:
            console.print(f"\n{table.title}", style="bold")
        for columns in _column_groups(table, console.width):
            console.print()
            console.print(_draw(table, columns))
        for note in table.notes:
            console.print(note, style="yellow")
    console.print()
    for caution in summary.cautions:
        console.print(caution, style="yellow")
    for note in summary.notes:
        console.print(note)


def exit_if_failed(results: "Results") -> None:
    if results.failed():
        print(f"amod: {results.failure_report()}", file=sys.stderr)
        raise typer.Exit(1)


def _column_groups(table: "Table", width: int) -> list[list[int]]:
    """Split a table that is too wide into several, each of which repeats the names."""
    lines = [table.header, *table.rows, *table.apart]
    widths = [max(map(cell_len, column)) + _GAP for column in zip(*lines, strict=True)]
    groups = [list(range(table.name_columns + 1))]
    for column in range(table.name_columns + 1, len(widths)):
        if sum(widths[index] for index in groups[-1]) + widths[column] - _GAP > width:
            groups.append([table.name_columns - 1])
        groups[-1].append(column)
    return groups


def _draw(table: "Table", columns: list[int]) -> RichTable:
    drawn = RichTable(box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for column in columns:
        is_name = column == table.name_columns - 1
        drawn.add_column(
            Text(table.header[column]),
            justify="left" if is_name else "right",
            no_wrap=not is_name,
            overflow="fold",
        )
    for rows in (table.rows, table.apart):
        drawn.add_section()
        for row in rows:
            drawn.add_row(*(Text(row[column]) for column in columns))
    return drawn
