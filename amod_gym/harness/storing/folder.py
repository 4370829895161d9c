"""The files of a results folder: whose they are, and how they are written and set aside."""

import csv
import itertools
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from ...base.errors import AmodError
from ...base.files import atomic_path
from .journal import Journal, Line
from .record import FORMAT, FORMAT_VERSION, RunRecord, difference

if TYPE_CHECKING:
    import pandas as pd

RECORD, JOURNAL, REQUESTS, EARLIER = "run.json", "episodes.jsonl", "requests", "earlier"
EPISODES, RANKING, REPORT = "episodes.csv", "ranking.csv", "report.html"
MARKDOWN, LATEX = "ranking.md", "ranking.tex"
_SUMMARIES = (EPISODES, RANKING, REPORT, MARKDOWN, LATEX)
_OUR_FILES = (RECORD, JOURNAL, *_SUMMARIES)
_FORMULA = re.compile(r"(?!-\d+\Z) *[-=+@\t\r]")  # but not a negative node id
_MEND = "Choose another folder, or delete that one."


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.journal = path, Journal(path / JOURNAL)

    def requests_path(self, episode: int) -> Path:
        return self.path / REQUESTS / f"episode-{episode:06d}.csv"

    def write(self, name: str, text: str) -> None:
        with atomic_path(self.path / name) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")

    def stored_record(self, wanted: RunRecord) -> RunRecord | None:
        """Return the last run's record, if any. Raise unless this run may follow that one."""
        if self.path.exists() and not self.path.is_dir():
            raise AmodError(f"{self.path} is a file. Give a folder for the results.")
        present = [name for name in (*_OUR_FILES, REQUESTS) if (self.path / name).exists()]
        if not present:
            return None
        try:
            stored: RunRecord = json.loads((self.path / RECORD).read_bytes())
            is_newer = {FORMAT: stored["version"]}[stored["format"]] > FORMAT_VERSION
            differs = None if is_newer else difference(stored, wanted)
        except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
            raise AmodError(
                f"{self.path} holds {present[-1]}, but no readable {RECORD} to show that it "
                f"is this run's. {_MEND}"
            ) from None
        if is_newer:
            raise AmodError(f"{self.path} holds a run of a newer amod-gym. {_MEND}")
        if differs and (EPISODES in present or not self.journal.is_empty()):
            sweep = "" if " " in differs else " To compare values in one folder, sweep them."
            raise AmodError(
                f"{self.path} holds another run's results, with a difference in {differs}. "
                f"{_MEND}{sweep}"
            )
        return None if differs else stored

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other runs out, and clear away what a kill left half written."""
        with ExitStack() as stack:
            with self.writing():
                self.path.mkdir(parents=True, exist_ok=True)
                try:
                    stack.enter_context(FileLock(self.path / ".lock", timeout=0))
                except Timeout:
                    raise AmodError(
                        f"Another run is writing to {self.path}. Wait for it, or choose another "
                        "folder."
                    ) from None
                patterns = [
                    *(f".partial-*-{name}" for name in _OUR_FILES),
                    f"{REQUESTS}/.partial-*",
                ]
                for scratch in [found for pattern in patterns for found in self.path.glob(pattern)]:
                    scratch.unlink()
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise AmodError(
                f"Cannot write to {self.path}: {error.strerror or error}. Episodes already stored "
                "are kept; once that is mended, the same command does what is left."
            ) from error

    def set_aside_all_but(self, standing: list[Line]) -> Path | None:
        """Move away the tables that show other episodes than these, and return where to."""
        kept = {self.requests_path(line["episode"]) for line in standing}
        files = sorted(set((self.path / REQUESTS).glob("episode-*.csv")) - kept)
        if self._episodes_shown() - _marks((line["seed"], line["cost_s"]) for line in standing):
            files += [self.path / name for name in _SUMMARIES if (self.path / name).exists()]
        if not files:
            return None
        places = (self.path / EARLIER / str(number) for number in itertools.count(1))
        place = next(place for place in places if not place.exists())
        place.mkdir(parents=True)
        (place / RECORD).write_bytes((self.path / RECORD).read_bytes())
        for file in reversed(files):  # the episodes last, so that a kill leaves the reason to move
            moved = place / file.relative_to(self.path)
            moved.parent.mkdir(exist_ok=True)
            file.replace(moved)
        return place

    def _episodes_shown(self) -> Counter[str]:
        try:
            with (self.path / EPISODES).open(encoding="utf-8", newline="") as file:
                rows = csv.DictReader(file)
                return _marks((r["seed"], r["cost_s"] and float(r["cost_s"])) for r in rows)
        except FileNotFoundError:
            return Counter()
        except (ValueError, KeyError, csv.Error):  # someone's own work
            return Counter(["edited"])


def _marks(seeds_and_costs: Iterable[tuple[object, object]]) -> Counter[str]:
    """Tell episodes apart by a figure that two of them almost never share."""
    return Counter(f"{seed} {cost_s or ''}" for seed, cost_s in seeds_and_costs)


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write a table whose text no spreadsheet will take for a formula."""
    text_columns = [name for name, column in table.items() if column.dtype.kind == "O"]
    safe = table.assign(**{name: table[name].map(_as_text) for name in text_columns})
    with atomic_path(path) as scratch:
        safe.rename(columns=_as_text).to_csv(scratch, index=False, lineterminator="\n")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
