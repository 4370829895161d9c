"""One run's use of a results folder: take the episodes that still stand, and add the others."""

import itertools
import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...base.values import count_of, printable
from ...sim.metrics import METRICS
from ..loading.footprint import Footprint
from ..loading.opened_files import OpenedFiles
from ..results.run_results import task_columns
from ..running.plan import Plan
from ..running.runner import Outcome, Task
from ..running.traces import Trace
from . import version_1
from .basis import Basis, DataFiles, basis_of, footprints_of, listed, why_stale
from .folder import RECORD, Folder, write_csv
from .journal import Line, outcome_of
from .record import RunRecord, changed_parts, describe_run


class Store:
    def __init__(self, folder: Folder, record: RunRecord, plan: Plan, tasks: list[Task]) -> None:
        self.folder, self.record = folder, record
        self.reused: dict[int, Outcome] = {}  # by task index, as are the next two
        self._episodes: dict[int, int] = {}  # the number by which the folder knows each
        self._offsets: dict[int, int] = {}  # of its line in the journal
        self.notes: list[str] = []  # on what is played again
        self.doubts: list[str] = []  # on what cannot be known of the rest
        self._runner, self._tasks, self._seed_count = plan.runner, tasks, len(plan.seeds)
        firsts = tasks[:: self._seed_count]
        self._bases = [basis_of(task, self._runner) for task in firsts]
        footprints: dict[str, list[Footprint]] = defaultdict(list)
        for task in firsts:
            footprints[task.policy] += footprints_of(task, self._runner).values()
        self._files = DataFiles(footprints)
        self._unknown = {
            label: {n for f in each for n in f.unknown} for label, each in footprints.items()
        }
        for label, loaded in self._runner.policies.items():
            self._files.note(label, loaded.opened)

    def begin(self, metric: str) -> None:
        """Find what need not be played again, given the metric to rank by, and record the run."""
        stored = self.folder.stored_record(self.record)
        first = stored if stored and stored["version"] == 1 else (stored or {}).get("version_1")
        if first:
            version_1.recognise_policies(first, self._runner.policies)
            self.record["version_1"] = first
        lines = list(self.folder.journal.lines(first))
        standing, replayed = self._sort_out(lines, stored)
        for index, line in standing.items():
            self._episodes[index] = line["episode"]
            self._files.note(line["policy"], OpenedFiles(set(line["files"])))
            if lack := self._lack(line, metric):
                replayed[line["policy"], f"they have no {lack}"] += 1
            else:
                self.reused[index], self._offsets[index] = outcome_of(line, index), line["offset"]
        self._number_the_rest({line["episode"] for line in lines})
        self.notes += [
            f"{label}: {count_of(count, 'stored episode')} must be played again, as {reason}."
            for (label, reason), count in replayed.items()
        ]
        self.doubts += self._doubts([standing[index] for index in self.reused])
        if place := self.folder.set_aside_all_but(list(standing.values())):
            self.notes.append(f"The tables of the last run are now in {place}.")
        self.notes[:] = map(printable, self.notes)
        self.folder.write(RECORD, json.dumps(self.record, indent=2) + "\n")
        self.folder.journal.end_torn_line()

    def add(self, task: Task, outcome: Outcome) -> None:
        self._files.note(task.policy, outcome.opened)
        if outcome.error is not None:
            return
        episode, files = self._episodes[task.index], self._files.of(task.policy)
        if outcome.requests is not None:
            requests, path = outcome.requests.reset_index(), self.folder.requests_path(episode)
            for place, (name, value) in enumerate(task_columns(task).items()):
                requests.insert(place, name, value)
            path.parent.mkdir(exist_ok=True)
            write_csv(requests, path)
        offset = self.folder.journal.add(episode, task, outcome, self._basis(task), files)
        self._offsets[task.index] = offset

    def traces(self) -> Iterator[tuple[int, Trace]]:
        """Yield those of this run's episodes, each with its task's index."""
        return zip(self._offsets, self.folder.journal.traces(self._offsets.values()), strict=True)

    def _basis(self, task: Task) -> Basis:
        return self._bases[task.index // self._seed_count]

    def _sort_out(
        self, lines: list[Line], stored: RunRecord | None
    ) -> tuple[dict[int, Line], Counter[tuple[str, str]]]:
        """Return the latest line that stands for each task, and count why others do not."""
        by_settings, by_cell = defaultdict(list), defaultdict(list)
        for line in reversed(lines):
            by_settings[line["policy"], line["seed"], line["basis"]["settings"]].append(line)
            by_cell[line["policy"], line["seed"], json.dumps(line["cell"])].append(line)
        changed = {label: changed_parts(stored, self.record, label) for label in self._unknown}
        standing, replayed = {}, Counter[tuple[str, str]]()
        for task in self._tasks:
            basis, day = self._basis(task), (task.policy, task.seed)
            found = by_settings.get((*day, basis["settings"]), [])
            found = found or by_cell.get((*day, json.dumps(task.cell)), [])
            reasons = [self._why_stale(line, basis, changed[task.policy]) for line in found]
            if None in reasons:
                standing[task.index] = found[reasons.index(None)]
            elif reasons:
                replayed[task.policy, str(reasons[0])] += 1
        return standing, replayed

    def _why_stale(self, line: Line, basis: Basis, changed: list[str]) -> str | None:
        if reason := why_stale(line["basis"], basis, changed):
            return reason
        files = self._files.changed(line["files"])
        return f"there is a change in {listed(files)}" if files else None

    def _lack(self, line: Line, metric: str) -> str | None:
        if metric in METRICS and metric not in line:
            return metric
        if self._runner.keep_requests and not self.folder.requests_path(line["episode"]).exists():
            return "table of requests"
        return None

    def _number_the_rest(self, taken: set[int]) -> None:
        """An episode's number is its row in the results, unless another has had that number."""
        spare = itertools.count(max(len(self._tasks), max(taken, default=0) + 1))
        for index in range(len(self._tasks)):
            if index not in self._episodes:
                self._episodes[index] = next(spare) if index in taken else index

    def _doubts(self, reused: list[Line]) -> Iterator[str]:
        labels = dict.fromkeys(line["policy"] for line in reused)
        from_version_1 = {line["policy"] for line in reused if "is_version_1" in line}
        mend = "If in doubt, play it into a new folder."
        for label in labels:
            if self._unknown[label]:
                unknown = listed(sorted(self._unknown[label]))
                yield f"{label}: a change in {unknown} cannot be seen. {mend}"
            if label in from_version_1 and not self._runner.policies[label].is_ours:
                yield (
                    f"{label}: the first release played some of its episodes, and did not notice "
                    f"every change to a policy, or keep the day hidden from it. {mend}"
                )


@contextmanager
def open_store(
    out: str | os.PathLike[str], plan: Plan, tasks: list[Task], metric: str, command: str | None
) -> Iterator[Store]:
    """Hold the folder for one run. A folder that is refused is left untouched."""
    folder, record = Folder(Path(out).expanduser()), describe_run(plan, command)
    folder.stored_record(record)
    with folder.held():
        store = Store(folder, record, plan, tasks)
        with folder.writing():
            store.begin(metric)
        yield store
