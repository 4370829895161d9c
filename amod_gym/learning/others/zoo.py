"""RL Zoo's folders: ``ALGO/ID_1/ID.zip`` and ``best_model.zip``, with ``ID/config.yml`` beside."""

import importlib
import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ...base.errors import AmodError, describe_error
from ...envs.policy import Wrapper

_HARMLESS = ("VecMonitor", "VecCheckNan")  # they change neither observations nor actions


@dataclass(frozen=True)
class ZooConfig:
    settings: dict[str, Any] = field(default_factory=dict)
    wrappers: tuple[Wrapper, ...] = ()
    frames: int | None = None  # stacked by VecFrameStack


def zoo_folder(run: Path) -> Path | None:
    """Return the folder, named after the id, in which the Zoo describes a run."""
    files = [*run.glob("*/config.yml"), *run.glob("*/vecnormalize.pkl")]
    found = {file.parent for file in files if re.search(r"-v\d+$", file.parent.name)}
    return found.pop() if len(found) == 1 else None


def zoo_model(run: Path) -> Path | None:
    """Return a run's last model, as the Zoo's ``enjoy`` does, or else its best."""
    folder = zoo_folder(run)
    models = [run / f"{folder.name}.zip", run / "best_model.zip"] if folder else []
    return next(filter(Path.is_file, models), None)


def read_config(model: Path) -> ZooConfig:
    folder = zoo_folder(model.parent)
    if folder is None:
        return ZooConfig()
    try:
        config, arguments = (_read(folder / name) for name in ("config.yml", "args.yml"))
        for name, _ in _entries(config.get("vec_env_wrapper")):
            if not name.endswith(_HARMLESS):
                raise AmodError(f"{name} cannot be ranked. Load the model in a Policy of your own")
        wrappers = [
            partial(_import(name), **kw) for name, kw in _entries(config.get("env_wrapper"))
        ]
        settings = (config.get("env_kwargs") or {}) | (arguments.get("env_kwargs") or {})
        return ZooConfig(settings, tuple(wrappers), config.get("frame_stack") or 1)
    except Exception as error:
        raise AmodError(f"Cannot follow RL Zoo's {folder}: {describe_error(error)}.") from error


def _read(path: Path) -> dict[str, Any]:
    """The Zoo dumps Python objects. Read their shape and their names, and make none."""
    if not path.is_file():
        return {}
    import yaml

    class Loader(yaml.SafeLoader):  # type: ignore[misc]
        pass

    def plain(loader: yaml.SafeLoader, kind: str, node: Any) -> object:
        if kind == "object/apply:collections.OrderedDict":
            return dict(*loader.construct_sequence(node, deep=True))
        if kind == "tuple":
            return tuple(loader.construct_sequence(node, deep=True))
        return kind.removeprefix("name:")

    Loader.add_multi_constructor("tag:yaml.org,2002:python/", plain)
    return yaml.load(path.read_bytes(), Loader) or {}


def _entries(given: Any) -> list[tuple[str, dict[str, Any]]]:
    """A wrapper is a dotted name or ``{name: arguments}``, alone or in a list."""
    listed = given if isinstance(given, list) else [given] if given else []
    return [next(iter(one.items())) if isinstance(one, dict) else (one, {}) for one in listed]


def _import(dotted: str) -> Any:
    module, _, name = dotted.rpartition(".")
    return getattr(importlib.import_module(module), name)
