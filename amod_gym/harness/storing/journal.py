"""``episodes.jsonl``: a line for every episode ever played in a folder. It only grows."""

import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...sim.metrics import METRICS
from ..running.runner import Outcome, Task
from ..running.traces import Trace
from . import version_1
from .basis import Basis, Files
from .record import RunRecord

Line = dict[str, Any]

_NEEDED = {"episode", "policy", "seed", "gridlock", "trace", "cost_s"}


class Journal:
    def __init__(self, path: Path) -> None:
        self._path = path

    def lines(self, first_record: RunRecord | None = None) -> Iterator[Line]:
        """Yield each line, without its trace. One that is torn or damaged is played again.

        ``first_record`` explains the lines of version 1, if the folder began as that.
        """
        old = version_1.missing_fields(first_record) if first_record else []
        seeds = len(first_record["seeds"]) if first_record else 1
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            for text in file:
                with suppress(ValueError, TypeError, AttributeError, IndexError):
                    line = json.loads(text)
                    if line.keys() >= _NEEDED:
                        del line["trace"]
                        if "basis" not in line:
                            line |= old[line["episode"] // seeds] | {"is_version_1": True}
                        yield line | {"offset": file.tell() - len(text)}

    def is_empty(self) -> bool:
        return not (self._path.exists() and self._path.stat().st_size)

    def traces(self, offsets: Iterable[int]) -> Iterator[Trace]:
        with self._path.open("rb") as file:
            for offset in offsets:
                file.seek(offset)
                yield json.loads(file.readline())["trace"]

    def add(self, episode: int, task: Task, outcome: Outcome, basis: Basis, files: Files) -> int:
        """Append an episode, and return where its line starts."""
        metrics = {k: None if math.isnan(v) else v for k, v in outcome.metrics.items()}
        line = {
            "episode": episode,
            "policy": task.policy,
            "seed": task.seed,
            "cell": task.cell,
            **{name: value for name, value in metrics.items() if name in METRICS},
            "added": {name: value for name, value in metrics.items() if name not in METRICS},
            "gridlock": outcome.gridlock,
            "remarks": outcome.remarks,
            "basis": basis,
            "files": files,
            "trace": outcome.trace,
        }
        with self._path.open("ab") as file:
            offset = file.tell()
            file.write(json.dumps(line, separators=(",", ":")).encode() + b"\n")
        return offset

    def end_torn_line(self) -> None:
        if not self.is_empty():
            with self._path.open("rb+") as file:
                file.seek(-1, os.SEEK_END)
                if file.read() != b"\n":
                    file.write(b"\n")


def outcome_of(line: Line, index: int) -> Outcome:
    metrics = {name: line[name] for name in METRICS if name in line} | line.get("added", {})
    metrics = {name: math.nan if value is None else value for name, value in metrics.items()}
    return Outcome(index, metrics, line["gridlock"], line.get("remarks", []))
