"""What an episode's result rests on, besides its city and its seed."""

import json
import os
import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypedDict

from ...sim.settings import Settings
from ..loading.digest import short_hash
from ..loading.footprint import Footprint
from ..loading.opened_files import OpenedFiles, file_digest
from ..running.runner import EpisodeRunner, Task

Files = dict[str, str | None]
"""A hash of each file's content, or None where there was no such file."""

_MOST_NAMED = 3


class Basis(TypedDict):
    settings: str  # a hash
    code: dict[str, str]  # hashes of the policy with its wrappers, and of users' other code
    versions: dict[str, int]  # of the shipped policies in it that are past their first
    corrections: list[str]  # to the simulator, that touch these settings


def basis_of(task: Task, runner: EpisodeRunner) -> Basis:
    setup, loaded = runner.envs.setup(task.settings), runner.policies[task.policy]
    footprints = footprints_of(task, runner)
    versions = {name: n for one in footprints.values() for name, n in one.versions.items()}
    if loaded.version != 1:
        versions[getattr(loaded.maker, "__name__", loaded.label)] = loaded.version
    return Basis(
        settings=settings_hash(setup.settings),
        code={what: footprint.digest for what, footprint in footprints.items()},
        versions=versions,
        corrections=sorted(setup.corrections),
    )


def footprints_of(task: Task, runner: EpisodeRunner) -> dict[str, Footprint]:
    policy = runner.policies[task.policy].footprint
    return {"policy": policy} | runner.envs.footprints(task.settings)


def settings_hash(settings: Mapping[str, Any]) -> str:
    """Defaults are left out, so that a setting which a later release adds changes no hash."""
    defaults = {setting.name: setting.default for setting in fields(Settings)}
    chosen = {name: v for name, v in settings.items() if v != defaults.get(name, MISSING)}
    return short_hash(json.dumps(chosen, sort_keys=True).encode())


def why_stale(old: Basis, new: Basis, changed_parts: list[str]) -> str | None:
    """Say why an episode that was played on one basis does not stand for another."""
    for name in sorted(old["versions"].keys() | new["versions"].keys()):
        was, now = (basis["versions"].get(name, 1) for basis in (old, new))
        if was != now and (old["code"] == new["code"] or not changed_parts):
            return f"they are of version {was} of {name}, which is now at version {now}"
    if corrections := [one for one in new["corrections"] if one not in old["corrections"]]:
        return f"the simulator has since been corrected ({'; '.join(corrections)})"
    for what in sorted(old["code"].keys() | new["code"].keys(), key="policy".__ne__):
        if old["code"].get(what) != new["code"].get(what):
            if what != "policy":
                return f"there is a change in the code of {what}"
            return (
                f"there is a change in {listed(changed_parts) or 'its code, arguments or weights'}"
            )
    return None if old == new else "its settings or the simulator differ"


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


class DataFiles:
    """The files that each policy is known to read, and what they hold as this run uses them.

    A file that is read once and then kept in memory is seen by one episode only. So it counts for
    all later ones, of every policy that shares a module with the one that read it.
    """

    def __init__(self, footprints: Mapping[str, list[Footprint]]) -> None:
        self._started_ns = time.time_ns()
        self._digests: Files = {}
        self._written: set[str] = set()
        self._read = {label: set[str]() for label in footprints}
        modules = {label: {m for f in footprints[label] for m in f.modules} for label in footprints}
        self._kin = {a: {a, *(b for b in modules if modules[a] & modules[b])} for a in modules}
        # Their code counts already, and more finely.
        sources = (s for each in footprints.values() for f in each for s in f.sources.values())
        script = getattr(sys.modules["__main__"], "__file__", None) or ""
        self._code = set(map(_short, [script, *(source.path for source in sources)]))
        for label, each in footprints.items():
            self.note(label, OpenedFiles({path for f in each for path in f.data_files}))

    def note(self, label: str, opened: OpenedFiles) -> None:
        self._written.update(map(_short, opened.written))
        for kin in self._kin[label]:
            self._read[kin].update(map(_short, opened.read))

    def of(self, label: str) -> Files:
        """What a policy itself writes is its output, not something that it rests on."""
        paths = sorted(self._read[label] - self._written - self._code)
        return {path: self._digest(path) for path in paths}

    def changed(self, stored: Files) -> list[str]:
        return [path for path, digest in stored.items() if self._digest(path) != digest]

    def _digest(self, path: str) -> str | None:
        if path not in self._digests:
            digest = file_digest(path)
            written_ns = Path(path).stat().st_mtime_ns if digest and Path(path).is_file() else 0
            is_newer = self._started_ns < written_ns <= time.time_ns()
            self._digests[path] = f"changed at {self._started_ns}" if is_newer else digest
        return self._digests[path]


def _short(path: str) -> str:
    """Name a file from the current folder, so that a whole project may be moved."""
    whole, here = Path(os.path.abspath(path)), Path.cwd()  # noqa: PTH100
    return str(whole.relative_to(here) if whole.is_relative_to(here) else whole)
