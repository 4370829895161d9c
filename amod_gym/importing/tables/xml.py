"""XML, element by element. Files that declare entities are refused."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from defusedxml.ElementTree import iterparse

from .streams import open_text, read_sample, reading


def root_tag(path: Path, encoding: str | None) -> str:
    with open_text(path, encoding or _declared_encoding(path)) as text:
        _, root = next(iterparse(text, events=("start",)))
    return tag_of(root)


def elements(
    path: Path, encoding: str | None, lists: Collection[str] = ()
) -> Iterator[tuple[str, Any, Any]]:
    """Yield the tag, element and parent of each child of the root or of ``lists``, then free it."""
    with open_text(path, encoding or _declared_encoding(path)) as text:
        parents: list[Any] = []
        for event, element in iterparse(text, events=("start", "end")):
            if event == "start":
                parents.append(element)
                continue
            parents.pop()
            if len(parents) == 1 or (parents and tag_of(parents[-1]) in lists):
                yield tag_of(element), element, parents[-1]
                parents[-1].remove(element)


def tag_of(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _declared_encoding(path: Path) -> str | None:
    # Editors change a file's encoding and leave its declaration, so for Unicode the bytes decide.
    with reading(path.name):
        sample = read_sample(path)
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", sample, re.IGNORECASE)
    return declared[1].decode() if declared else None
