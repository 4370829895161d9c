"""A ranking as Markdown or LaTeX, to paste into a paper. Users' text stays text in both."""

import re
import unicodedata
from collections.abc import Iterator

import pandas as pd

from ...base.errors import AmodError, suggest
from .measures import DEFAULT_METRIC
from .tables import Summary, Table, summarise_episodes

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",  # after a row's end, these would be read as options
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
}


def format_ranking(
    episodes: pd.DataFrame, by: str = DEFAULT_METRIC, style: str = "markdown"
) -> str:
    """Return the ranking of these episodes as a ``"markdown"`` or a ``"latex"`` table."""
    if style not in STYLES:
        raise AmodError(f"There is no style {style!r}. {suggest(str(style), STYLES)}")
    return STYLES[style](summarise_episodes(episodes, by))


def as_markdown(summary: Summary) -> str:
    blocks = [f"**{_markdown(summary.headline)}**"]
    for table in summary.tables:
        blocks += [f"*{_markdown(table.title)}*"] if table.title else []
        names, figures = table.name_columns, len(table.header) - table.name_columns
        header, *rows = (map(_markdown, row) for row in (table.header, *table.rows, *table.apart))
        lines = header, [":--"] * names + ["--:"] * figures, *rows
        blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
        blocks += map(_markdown, table.notes)
    return "\n\n".join([*blocks, *map(_markdown, [*summary.cautions, *summary.notes])]) + "\n"


def as_latex(summary: Summary) -> str:
    lines = [r"% Needs \usepackage{booktabs, graphicx}"]
    for table in summary.tables:
        caption = ", ".join(filter(None, [summary.headline, table.title])) + "."
        caption = " ".join([caption, *table.notes, *summary.cautions, *summary.notes])
        lines += [r"\begin{table}", r"\centering", r"\resizebox{\linewidth}{!}{%"]
        lines += [*_tabular(table), "}", rf"\caption{{{_latex(caption)}}}", r"\end{table}"]
    return "\n".join(lines) + "\n"


STYLES = {"markdown": as_markdown, "latex": as_latex}


def _tabular(table: Table) -> Iterator[str]:
    columns = "l" * table.name_columns + "r" * (len(table.header) - table.name_columns)
    yield rf"\begin{{tabular}}{{{columns}}}"
    for rule, rows in (("top", [table.header]), ("mid", table.rows), ("mid", table.apart)):
        yield from [rf"\{rule}rule"] if rows else []
        yield from (" & ".join(map(_latex, row)) + r" \\" for row in rows)
    yield from (r"\bottomrule", r"\end{tabular}%")


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&$~]|\b_|_\b|^#", r"\\\g<0>", text)


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in text)
    return re.sub(r"^-(?=\d)", "$-$", escaped)
