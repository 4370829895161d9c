"""A policy as a run holds it: labelled, identified, and ready to be copied to any process."""

import hashlib
import inspect
import io
import os
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..envs.policy import Policy
from ..errors import AmodError
from ..sim.scenario import Scenario
from .policies import (
    PAPER_POLICIES,
    PolicySpec,
    agent_path,
    build_policy,
    describe_error,
    policy_label,
    policy_source,
)
from .values import printable

_OUR_PACKAGES = ("amod_gym", "amod_policies")


@dataclass(frozen=True)
class Entrant:
    label: str
    spec: str  # as typed, or the class of an object
    content_hash: str  # changes when its code, its arguments or its weights do
    clairvoyant: bool
    env_kwargs: Mapping[str, Any]
    recipe: bytes = field(repr=False)  # travels to workers; never stored

    def new_policy(self) -> Policy:
        return build_policy(pickle.loads(self.recipe), self.label)


def enter_policies(policies: object, *, portable: bool = False) -> tuple[Entrant, ...]:
    """Load one policy, several, or a mapping from labels to them. None is the paper's six.

    ``portable`` entrants carry the user's own module along, for machines that lack it.
    """
    if isinstance(policies, Mapping):
        labelled = [(printable(str(label)), spec) for label, spec in policies.items()]
    else:
        specs = PAPER_POLICIES if policies is None else policies
        several = isinstance(specs, Iterable) and not isinstance(specs, str)
        labelled = [(policy_label(spec), spec) for spec in (specs if several else [specs])]  # type: ignore[attr-defined]
    if not labelled:
        raise AmodError("Give at least one policy, or none at all for the paper's six.")
    entrants: dict[str, Entrant] = {}
    for wanted, spec in labelled:
        label, copy = wanted, 1
        while label in entrants:
            copy += 1
            label = f"{wanted} #{copy}"
        entrants[label] = _enter(label, spec, portable)
    return tuple(entrants.values())


def _enter(label: str, spec: PolicySpec, portable: bool) -> Entrant:
    source = policy_source(spec)
    policy = build_policy(source, label)
    maker = source.func if isinstance(source, partial) else type(source)
    try:
        with _carrying(_users_modules(maker) if portable else []):
            recipe = cloudpickle.dumps(source)
    except Exception as error:
        raise AmodError(
            f"Each episode gets its own copy of {label}, which cannot be copied "
            f"({describe_error(error)}). Pass its class, or make that part in reset()."
        ) from error
    path = agent_path(spec)
    typed = isinstance(spec, str | os.PathLike)
    return Entrant(
        label=label,
        spec=str(spec) if typed else f"{maker.__module__}:{getattr(maker, '__qualname__', label)}",
        content_hash=(_hash_files(path) if path else _hash_object(source))[:24],
        clairvoyant=bool(policy.clairvoyant),
        env_kwargs=policy.env_kwargs,
        recipe=recipe,
    )


def _users_modules(maker: object) -> list[ModuleType]:
    """Return the top-level modules that define a class or function and are not installed."""
    parts = maker.__mro__ if isinstance(maker, type) else (maker,)
    names = {str(getattr(part, "__module__", "")).partition(".")[0] for part in parts}
    return [sys.modules[name] for name in sorted(names) if _is_users(name)]


def _is_users(module_name: str) -> bool:
    module = sys.modules.get(module_name)
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", [])), None)
    if place is None or module_name.partition(".")[0] in _OUR_PACKAGES:
        return module_name == "__main__"
    installed = {"site-packages", "dist-packages"} & set(Path(place).parts)
    return not installed and not Path(place).is_relative_to(sysconfig.get_path("stdlib"))


@contextmanager
def _carrying(modules: list[ModuleType]) -> Iterator[None]:
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _hash_files(path: Path) -> str:
    digest = hashlib.sha256()
    # Not subfolders: a run's own --out may be one of them.
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        if file.is_file() and not file.name.startswith("."):
            with file.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()


def _hash_object(source: object) -> str:
    stream = io.BytesIO()
    _StablePickler(stream, protocol=5).dump(source)
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes the same bytes in every process, by describing what a plain pickle would not."""

    def persistent_id(self, value: object) -> str | None:
        if isinstance(value, type | FunctionType):
            return repr(_describe_code(value))
        if isinstance(value, set | frozenset):
            return repr(sorted(map(repr, value)))
        if isinstance(value, Scenario):  # left by an earlier episode
            return "scenario"
        if hasattr(type(value), "detach") and hasattr(value, "cpu"):  # a tensor
            return _hash_object(np.asarray(value.detach().cpu()))  # type: ignore[attr-defined]
        return None


def _describe_code(value: object) -> object:
    """Return a class or function's name and, if it is the user's own, what it does."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_describe_code(part) for part in value.co_consts]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if not isinstance(value, type | FunctionType):
        return value if isinstance(value, int | float | str) else type(value).__name__
    name = f"{value.__module__}:{value.__qualname__}"
    if not _is_users(value.__module__) and value.__module__ in sys.modules:
        return name
    if isinstance(value, FunctionType):
        return name, _describe_code(value.__code__), _plain_inputs(value)
    members = {
        key: _describe_code(member) if inspect.isfunction(member) else _plain(member)
        for key, member in vars(value).items()
        if not key.startswith("__") or inspect.isfunction(member)
    }
    return name, members, [_describe_code(base) for base in value.__bases__], _file_hash(value)


def _plain_inputs(function: FunctionType) -> list[object]:
    """Return the defaults, and the constants from outside, that a function reads."""
    outside = [function.__globals__.get(name) for name in function.__code__.co_names]
    closed = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [_plain(value) for value in (*outside, *closed, *defaults)]


def _plain(value: object) -> object:
    return value if isinstance(value, int | float | str) else None


def _file_hash(cls: type) -> str | None:
    """Hash the module's file, so that its helpers count. A script changes for other reasons."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    if cls.__module__ == "__main__" or file is None or not Path(file).is_file():
        return None
    return _hash_files(Path(file))
