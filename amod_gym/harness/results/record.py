"""``run.json``: all that is needed to repeat a run, and to tell it from another."""

import hashlib
import io
import json
import platform
from collections.abc import Collection, Iterator
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np
from numba.core.dispatcher import Dispatcher

from ... import __version__
from ...sim.scenario import Scenario
from ...sim.settings import Settings
from ..loading.loaded import LoadedPolicy, is_users
from ..running.plan import Plan

FORMAT = "amod-gym run"
FORMAT_VERSION = 1

RunRecord = dict[str, Any]


def describe_run(plan: Plan, command: str | None) -> RunRecord:
    runner = plan.runner
    record = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "command": command,
        "env_id": runner.env_spec.id,
        "city": {"name": runner.city.name, "fingerprint": runner.city.fingerprint},
        "seeds": plan.seeds,
        "settings": plan.settings,
        "sweep": plan.sweep,
        "policies": [
            {
                "label": loaded.label,
                "spec": loaded.spec,
                "content_hash": _content_hash(loaded),
                "clairvoyant": loaded.clairvoyant,
                "settings": plan.resolved_settings[loaded.label],
            }
            for loaded in runner.policies.values()
        ],
        "versions": {
            "amod-gym": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("gymnasium", "numba", "numpy", "scipy")},
        },
    }
    as_stored: RunRecord = json.loads(json.dumps(record))
    return as_stored


def difference(stored: RunRecord, wanted: RunRecord, played: Collection[str]) -> str | None:
    """Name what sets two runs apart, if anything does.

    Only the policies in ``played`` have results, so one that always failed may have been mended.
    """
    old, new = _identity(stored, played), _identity(wanted, played)
    defaults = {
        f"{setting.name} for {label}": setting.default
        for setting in fields(Settings)
        for label in played
    }
    old = defaults | old  # a setting that a record lacks came later
    return next((what for what in new if old.get(what) != new[what]), None)


def _identity(record: RunRecord, played: Collection[str]) -> dict[str, object]:
    identity = {
        "the environment": record["env_id"],
        "the city": record["city"]["fingerprint"],
        "amod-gym's version": record["versions"]["amod-gym"],
        "the seeds": record["seeds"],
        "the sweep": list(record["sweep"].items()),
        "the policies": [policy["label"] for policy in record["policies"]],
    }
    for policy in record["policies"]:
        if (label := policy["label"]) in played:
            identity |= {f"{name} for {label}": value for name, value in policy["settings"].items()}
            identity[f"the code, arguments or weights of {label}"] = policy["content_hash"]
    return identity


def _content_hash(loaded: LoadedPolicy) -> str:
    """Return a hash that changes when a policy's code, arguments or weights do."""
    stream = io.BytesIO()
    _StablePickler(stream, protocol=5).dump(loaded.source)
    for module in loaded.users_modules():
        stream.write(Path(str(module.__file__)).read_bytes())
    return hashlib.sha256(stream.getvalue()).hexdigest()[:24]


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes the same bytes in every process. They are only hashed, never read."""

    def persistent_id(self, value: object) -> bytes | None:
        if isinstance(value, str):  # pickle would note which equal strings are one object
            return ascii(value).encode()
        if isinstance(value, set | frozenset):
            return ascii(sorted(map(repr, value))).encode()
        if isinstance(value, Scenario):  # left by an earlier episode
            return b"scenario"
        if hasattr(type(value), "detach") and hasattr(type(value), "cpu"):  # a tensor
            return np.asarray(value.detach().cpu()).tobytes()  # type: ignore[attr-defined]
        if isinstance(value, type | FunctionType) and not _is_loose(value):
            # Stored runs know an agent's classes by their released module.
            module = str(value.__module__).replace("amod_gym.learning", "amod_gym.harness.training")
            return ascii((module, value.__qualname__)).encode()
        return None

    def reducer_override(self, value: object) -> object:
        if isinstance(value, type | FunctionType | CodeType):
            return list, (), None, _parts(value)
        if isinstance(value, Dispatcher):  # its own pickle has a random id
            return list, (), None, iter([value.py_func])
        return super().reducer_override(value)


def _is_loose(code: type | FunctionType) -> bool:
    """Whether no file's hash speaks for it: it is a script's, or was made inside a function."""
    return code.__module__ == "__main__" or ("<" in code.__qualname__ and is_users(code.__module__))


def _parts(code: type | FunctionType | CodeType) -> Iterator[object]:
    """Yield the instructions, and the constants and other code that they use."""
    if isinstance(code, CodeType):
        return iter((code.co_code, code.co_names, *code.co_consts))
    if isinstance(code, type):
        members = [v for k, v in vars(code).items() if not k.startswith("__") or callable(v)]
        used = [*code.__bases__, *members]
    else:
        used = [code.__code__, *(code.__defaults__ or ()), *(code.__kwdefaults__ or {}).values()]
        used += [code.__globals__.get(name) for name in code.__code__.co_names]
        used += [cell.cell_contents for cell in code.__closure__ or ()]
    kinds = int | float | str | np.ndarray | type | FunctionType | CodeType | Dispatcher
    return iter([code.__qualname__, *(part for part in used if isinstance(part, kinds))])
