"""A policy as a run holds it: labelled, copied for each episode, and sent to other processes."""

import io
import os
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, Self

import cloudpickle

from ...base.errors import AmodError, describe_error
from ...base.values import printable
from ...envs.episodes import parse_needs
from ...envs.policy import Policy
from .specs import (
    PAPER_POLICIES,
    PolicySpec,
    build_policy,
    policy_label,
    policy_source,
)

_OUR_PACKAGES = ("amod_gym", "amod_policies")


@dataclass(frozen=True)
class LoadedPolicy:
    label: str
    spec: str  # as typed, or the class of an object
    clairvoyant: bool
    env_kwargs: Mapping[str, Any]
    source: object = field(repr=False)  # the policy, a partial that makes it, or either's pickle

    @property
    def is_ours(self) -> bool:
        return _module_of(_maker(self.source)).partition(".")[0] in _OUR_PACKAGES

    def new_policy(self) -> Policy:
        """Return a fresh policy, so that no episode depends on those played before it."""
        return build_policy(self.fresh_source(), self.label)

    def fresh_source(self) -> object:
        source = self.source
        return pickle.loads(source) if isinstance(source, bytes) else _copy(source)

    def packed(self, *, remote: bool) -> Self:
        """Return this policy for another process, with the code that it could not import."""
        carried = [m for m in self.users_modules() if remote or not _importable(m)]
        already = cloudpickle.list_registry_pickle_by_value()
        with ExitStack() as stack:
            for module in carried:
                if module.__name__ not in already:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return replace(self, source=cloudpickle.dumps(self.source))
            except Exception as error:
                raise AmodError(
                    f"{self.label} cannot be sent to other processes ({describe_error(error)}). "
                    "Put its class in a module that they can import, or run with jobs=1."
                ) from error

    def users_modules(self) -> list[ModuleType]:
        """Return the user's own modules that define the policy, and those beside them it uses."""
        maker = _maker(self.source)
        names = map(_module_of, maker.__mro__ if isinstance(maker, type) else (maker,))
        found = {name: sys.modules[name] for name in names if is_users(name)}
        roots = set(map(_import_root, found.values()))
        unread = list(found.values())
        while unread:
            for name in map(_module_of, list(vars(unread.pop()).values())):
                if name not in found and is_users(name):
                    module = sys.modules[name]
                    if _import_root(module) in roots:
                        found[name] = module
                        unread.append(module)
        return [found[name] for name in sorted(found) if name != "__main__"]


def load_policies(policies: object) -> dict[str, LoadedPolicy]:
    """Load one policy, several, or a mapping from labels to them. None is the paper's six."""
    if isinstance(policies, Mapping):
        labelled = [(printable(str(label)), spec) for label, spec in policies.items()]
    else:
        given = PAPER_POLICIES if policies is None else policies
        specs = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        labelled = [(policy_label(spec), spec) for spec in specs]
    if not labelled:
        raise AmodError("Give at least one policy, or none at all for the paper's six.")
    by_label: dict[str, LoadedPolicy] = {}
    for wanted, spec in labelled:
        label, copy = wanted, 1
        while label in by_label:
            copy += 1
            label = f"{wanted} #{copy}"
        by_label[label] = _load(label, spec)
    return by_label


def is_users(module_name: str) -> bool:
    """Whether a module is the user's own work: neither installed, nor Python's, nor ours."""
    file = Path(getattr(sys.modules.get(module_name), "__file__", None) or "")
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    if installed or module_name.partition(".")[0] in _OUR_PACKAGES:
        return False
    pythons = file.is_relative_to(sysconfig.get_path("stdlib"))
    return module_name == "__main__" or (not pythons and file.is_file())


def _load(label: str, spec: PolicySpec) -> LoadedPolicy:
    source = policy_source(spec)
    try:
        copied = _copy(source)
    except Exception as error:
        raise AmodError(
            f"Each episode gets its own copy of {label}, which cannot be copied "
            f"({describe_error(error)}). Pass its class, or make that part in reset()."
        ) from error
    policy, maker = build_policy(copied, label), _maker(source)
    typed = isinstance(spec, str | os.PathLike)
    return LoadedPolicy(
        label=label,
        spec=str(spec) if typed else f"{_module_of(maker)}:{getattr(maker, '__qualname__', label)}",
        clairvoyant=bool(policy.clairvoyant),
        env_kwargs=parse_needs(policy.env_kwargs, label),
        source=source,
    )


def _copy(source: object) -> object:
    """Copy whatever could be sent to a worker, which is more than ``deepcopy`` can.

    Code is shared: unpickling a notebook's class would cut it off from the notebook's variables.
    """
    code: list[object] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> int | None:
            if not isinstance(value, type | FunctionType | ModuleType):
                return None
            code.append(value)
            return len(code) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return code[place]

    stream = io.BytesIO()
    Pickler(stream).dump(source)
    return Unpickler(io.BytesIO(stream.getvalue())).load()


def _maker(source: object) -> object:
    return source.func if isinstance(source, partial) else type(source)


def _module_of(value: object) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return str((value if isinstance(value, type | FunctionType) else type(value)).__module__)


def _import_root(module: ModuleType) -> Path:
    """Return the folder that must be on the path for a module to be imported by its name."""
    file = getattr(module, "__file__", None)
    if file is None:  # a notebook
        return Path.cwd()
    folders = Path(file).resolve().parents
    depth = module.__name__.count(".") + hasattr(module, "__path__")
    return folders[min(depth, len(folders) - 1)]


def _importable(module: ModuleType) -> bool:
    stem = Path(str(module.__file__)).name.partition(".")[0]
    named_alike = stem in ("__init__", module.__name__.rpartition(".")[2])
    return named_alike and _import_root(module) in {Path(entry).resolve() for entry in sys.path}
