"""The text of TNTP's files: <METADATA>, comments after a tilde, and rows of numbers."""

import re
from collections.abc import Iterator
from pathlib import Path

from .streams import open_text


def tntp_lines(path: Path, encoding: str | None) -> Iterator[str]:
    with open_text(path, encoding) as text:
        while line := text.readline(1 << 24):
            yield line.replace('"', "").strip(" \t,;\r\n")


def tntp_metadata(path: Path, encoding: str | None) -> dict[str, int]:
    """Return the whole numbers at the top, under names such as "first thru node"."""
    with open_text(path, encoding) as text:
        found = re.findall(r"<([\w ]+)>[ \t,;\"]*(\d{1,18})", text.read(5000))
    return {name.lower().strip(): int(number) for name, number in found}
