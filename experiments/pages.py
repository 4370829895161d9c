"""Tables in Markdown, and their places in the docs' pages."""

import re
from pathlib import Path

from amod_gym import AmodError
from amod_gym.base.files import atomic_path

DOCS = Path(__file__).parent.parent / "docs"


def table(header, rows):
    lines = [[str(cell).replace("|", r"\|") for cell in row] for row in (header, *rows)]
    lines.insert(1, ["---"] * len(header))
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def rewrite(page, name, text):
    """Put ``text`` between the page's lines ``<!-- name -->`` and ``<!-- /name -->``."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    old = page.read_text(encoding="utf-8")
    block = re.search(f"{re.escape(start)}.*?{re.escape(end)}", old, flags=re.DOTALL)
    if block is None:
        raise AmodError(f"{page} has no place for this table: add the lines {start} and {end}.")
    new = f"{old[: block.start()]}{start}\n{text}\n{end}{old[block.end() :]}"
    with atomic_path(page) as path:
        path.write_text(new, encoding="utf-8")
