"""Read a results folder of version 1, whose journal lines lean on its ``run.json``."""

import hashlib
import io
import itertools
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba.core.dispatcher import Dispatcher

from ...sim.scenario import Scenario
from ..loading.loaded import LoadedPolicy
from ..loading.users_code import is_users
from .basis import Basis, settings_hash


def recognise_policies(record: dict[str, Any], policies: dict[str, LoadedPolicy]) -> None:
    """Note today's hash of each policy that is the stored one, so that later changes show."""
    for stored in record["policies"]:
        loaded = policies.get(stored["label"])
        if loaded is None or "recognised_as" in stored or loaded.wrappers:
            continue
        with suppress(Exception):  # version 1 cannot have stored what it could not hash
            if content_hash(loaded) == stored["content_hash"]:
                stored["recognised_as"] = loaded.footprint.digest


def missing_fields(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Return what the lines lack. Each serves as many episodes in turn as there are seeds."""
    fields = []
    for values in itertools.product(*record["sweep"].values()):
        cell = dict(zip(record["sweep"], values, strict=True))
        for policy in record["policies"]:
            settings = policy["settings"] | cell
            settings.setdefault("decision_period_s", settings["control_period_s"])
            code = {"policy": policy.get("recognised_as", "")}
            basis = Basis(settings=settings_hash(settings), code=code, versions={}, corrections=[])
            fields.append({"cell": cell, "basis": basis, "files": {}})
    return fields


def content_hash(loaded: LoadedPolicy) -> str:
    """Return a policy's hash as version 1 made it. It missed many changes."""
    stream = io.BytesIO()
    _StablePickler(stream, protocol=5).dump(loaded.source)
    for module in _users_modules(loaded.maker):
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


def _users_modules(maker: object) -> list[ModuleType]:
    """Return the user's own modules that define the policy, and those beside them it uses."""

    def has_file(name: str) -> bool:
        return name == "__main__" or (is_users(name) and bool(_file(sys.modules.get(name))))

    names = map(_module_of, maker.__mro__ if isinstance(maker, type) else (maker,))
    found = {name: sys.modules[name] for name in filter(has_file, names)}
    roots = set(map(_import_root, found.values()))
    unread = list(found.values())
    while unread:
        for name in filter(has_file, map(_module_of, list(vars(unread.pop()).values()))):
            if name not in found and _import_root(sys.modules[name]) in roots:
                found[name] = sys.modules[name]
                unread.append(found[name])
    return [found[name] for name in sorted(found) if name != "__main__"]


def _file(module: ModuleType | None) -> str | None:
    return getattr(module, "__file__", None)


def _module_of(value: object) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return str((value if isinstance(value, type | FunctionType) else type(value)).__module__)


def _import_root(module: ModuleType) -> Path:
    if (file := _file(module)) is None:  # a notebook
        return Path.cwd()
    folders = Path(file).resolve().parents
    depth = module.__name__.count(".") + hasattr(module, "__path__")
    return folders[min(depth, len(folders) - 1)]
