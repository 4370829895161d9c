"""Lets pages stay plain Markdown: a comment marks where the site shows text from elsewhere."""

import re
import subprocess
import sys
from pathlib import Path

from pygments.lexers.special import TextLexer


def readme():
    """The README, with its links as seen from the docs' folder."""
    text = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    return re.sub(r"]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")


def commands():
    """Every command's help, as Typer writes it in Markdown."""
    typer = [sys.executable, "-m", "typer", "amod_gym.cli.main", "utils", "docs", "--name", "amod"]
    text = subprocess.check_output(typer, encoding="utf-8")
    return text[text.index("\n## ") :]  # the page has its own title and opening


def fill_in(app, page, source):
    for make in (readme, commands):
        mark = f"<!-- {make.__name__} -->"
        if mark in source[0]:
            source[0] = source[0].replace(mark, make())


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", fill_in)
