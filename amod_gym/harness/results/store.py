"""The ``--out`` folder. Each episode is stored as it comes, so a stopped run can go on."""

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from ...base.errors import AmodError
from ...base.files import atomic_path
from ...sim.metrics import METRICS
from ..running.runner import Outcome, Task
from ..running.traces import Trace
from .record import FORMAT, FORMAT_VERSION, RunRecord, difference
from .run_results import task_columns

RECORD, JOURNAL, REQUESTS = "run.json", "episodes.jsonl", "requests"
EPISODES, RANKING, REPORT = "episodes.csv", "ranking.csv", "report.html"
_OUR_FILES = (RECORD, JOURNAL, EPISODES, RANKING, REPORT)
_FORMULA = re.compile(r"(?!-\d+\Z) *[-=+@\t\r]")  # but not a negative node id


class Store:
    def __init__(self, folder: Path, record: RunRecord) -> None:
        self.folder, self.record = folder, record

    def outcomes(self, metric: str, *, with_requests: bool) -> dict[int, Outcome]:
        """Return the stored episodes that have a metric, and if asked a request table too."""
        return {
            line["episode"]: Outcome(
                line["episode"],
                {k: math.nan if line[k] is None else line[k] for k in METRICS if k in line},
                line["gridlock"],
            )
            for line in self._lines()
            if metric in line
            and (not with_requests or self._requests_path(line["episode"]).exists())
        }

    def traces(self) -> Iterator[tuple[int, Trace]]:
        return ((line["episode"], line["trace"]) for line in self._lines())

    def add(self, task: Task, outcome: Outcome) -> None:
        if outcome.requests is not None:
            requests = outcome.requests.reset_index()
            for place, (name, value) in enumerate(task_columns(task).items()):
                requests.insert(place, name, value)
            (self.folder / REQUESTS).mkdir(exist_ok=True)
            write_csv(requests, self._requests_path(task.index))
        metrics = {k: None if math.isnan(v) else v for k, v in outcome.metrics.items()}
        line: dict[str, Any] = {"episode": task.index, "policy": task.policy, "seed": task.seed}
        line |= {**metrics, "gridlock": outcome.gridlock, "trace": outcome.trace}
        with (self.folder / JOURNAL).open("a", encoding="ascii", newline="\n") as journal:
            journal.write(json.dumps(line, separators=(",", ":")) + "\n")

    def write(self, name: str, text: str) -> None:
        with atomic_path(self.folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")

    def _requests_path(self, episode: int) -> Path:
        return self.folder / REQUESTS / f"episode-{episode:06d}.csv"

    def _lines(self) -> Iterator[dict[str, Any]]:
        """Yield each stored episode once. One whose line is torn or damaged is played again."""
        needed, latest = {"episode", "policy", "gridlock", "trace", "cost_s"}, {}
        with suppress(FileNotFoundError), (self.folder / JOURNAL).open("rb") as journal:
            for text in journal:
                try:
                    line = json.loads(text)
                except ValueError:
                    continue
                if isinstance(line, dict) and needed <= line.keys():
                    latest[line["episode"]] = line
        return iter(latest.values())

    def refuse_other_runs(self) -> None:
        """Raise unless the folder is free for this run, or already holds part of it."""
        if self.folder.exists() and not self.folder.is_dir():
            raise AmodError(f"{self.folder} is a file. Give a folder for the results.")
        present = [name for name in (*_OUR_FILES, REQUESTS) if (self.folder / name).exists()]
        if not present:
            return
        mend = "Choose another folder, or delete that one."
        try:
            stored = json.loads((self.folder / RECORD).read_bytes())
            if stored["format"] == FORMAT and stored["version"] > FORMAT_VERSION:
                raise AmodError(f"{self.folder} holds a run of a newer amod-gym. {mend}")
            played = {line["policy"] for line in self._lines()}
            if not played and EPISODES in present:  # the journal was deleted, the results kept
                played = {policy["label"] for policy in stored["policies"]}
            differs = difference(stored, self.record, played)
        except AmodError:
            raise
        except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
            raise AmodError(
                f"{self.folder} holds {present[-1]}, but no readable {RECORD} to show that it "
                f"is this run's. {mend}"
            ) from None
        if differs and played:
            raise AmodError(
                f"{self.folder} holds another run's results, with a difference in {differs}. {mend}"
            )

    def begin(self) -> None:
        """Clear away what a kill left half written, and record the run."""
        for pattern in (*(f".partial-*-{name}" for name in _OUR_FILES), f"{REQUESTS}/.partial-*"):
            for scratch in self.folder.glob(pattern):
                scratch.unlink()
        self.write(RECORD, json.dumps(self.record, indent=2) + "\n")
        journal = self.folder / JOURNAL
        if journal.exists() and journal.stat().st_size:
            with journal.open("rb+") as file:
                file.seek(-1, os.SEEK_END)
                if file.read() != b"\n":
                    file.write(b"\n")


@contextmanager
def open_store(folder: str | os.PathLike[str], record: RunRecord) -> Iterator[Store]:
    """Hold the folder for one run. A folder that is refused is left untouched."""
    store = Store(Path(folder).expanduser(), record)
    store.refuse_other_runs()
    with ExitStack() as stack:
        with writing_to(store.folder):
            store.folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(store.folder / ".lock", timeout=0))
            except Timeout:
                raise AmodError(
                    f"Another run is writing to {folder}. Wait for it, or choose another folder."
                ) from None
            store.refuse_other_runs()  # one may have come and gone before the lock was taken
            store.begin()
        yield store


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AmodError(
            f"Cannot write to {folder}: {error.strerror or error}. Episodes already stored are "
            "kept; once that is mended, the same command does what is left."
        ) from error


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text no spreadsheet will take for a formula."""
    text_columns = [name for name, column in table.items() if column.dtype.kind == "O"]
    safe = table.assign(**{name: table[name].map(_as_text) for name in text_columns})
    with atomic_path(path) as scratch:
        safe.to_csv(scratch, index=False, lineterminator="\n")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
