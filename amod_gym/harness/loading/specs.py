"""Find a policy by its name, its ``module:Class``, its file, or as itself."""

import importlib
import inspect
import os
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import gymnasium as gym

from ...base.errors import AmodError, describe_error, suggest
from ...base.values import parse_value, printable, split_commas
from ...envs.episodes import search_current_folder
from ...envs.policy import Policy

PAPER_POLICIES = ("cvr", "cvr-graph", "cvr-alpha", "cvr-pi", "lp", "do-nothing")

PolicySpec = object
"""A name, ``name:key=value,...``, ``module:Class[:key=value,...]``, a trained agent's folder or
zip file, or a class or object with ``act``."""


def load_policy(spec: PolicySpec) -> Policy:
    """Return the policy that ``spec`` names. A :class:`Policy` is returned as it is."""
    return build_policy(policy_source(spec), policy_label(spec))


def policy_source(spec: PolicySpec, *, behind_wrappers: bool = False) -> object:
    """Return the policy object itself, or else a ``partial`` that makes one."""
    if path := agent_path(spec):
        from ...learning.agent import load_agent

        return load_agent(path, behind_wrappers=behind_wrappers)
    found, arguments = _look_up(spec) if isinstance(spec, str) else (spec, {})
    if isinstance(found, type) or (callable(found) and not hasattr(found, "act")):
        _check_arguments(found, arguments, policy_label(spec))
        return partial(found, **arguments)
    if arguments:
        raise AmodError(f"{spec!r} is already made and takes no arguments. Name its class.")
    return found


def build_policy(source: object, label: str) -> Policy:
    try:
        policy = source() if isinstance(source, partial) else source
    except Exception as error:
        raise AmodError(f"Cannot make the policy {label}: {describe_error(error)}") from error
    if isinstance(policy, Policy):
        return policy
    if not callable(getattr(policy, "act", None)):
        raise AmodError(f"{label} is not a policy: it needs a method act(self, observation).")
    return _DuckTyped(policy)


def policy_label(spec: PolicySpec) -> str:
    """Return what tables call a policy: its spec, its ``name``, or its class and arguments."""
    if isinstance(spec, str | os.PathLike):
        return printable(str(os.fspath(spec)))
    name = getattr(spec, "name", None) or getattr(spec, "__name__", None)
    if isinstance(name, str):
        return printable(name)
    changed = ", ".join(f"{key}={value!r}" for key, value in _changed_arguments(spec).items())
    return printable(type(spec).__name__ + (f"({changed})" if changed else ""))


def agent_path(spec: PolicySpec) -> Path | None:
    """Return the folder or zip file that ``spec`` names, if it is a trained agent."""
    if not isinstance(spec, str | os.PathLike) or spec == "" or spec in _registered():
        return None
    path = Path(spec).expanduser()
    if os.path.isdir(path) or (path.suffix == ".zip" and path.exists()):  # noqa: PTH112
        return path
    if not isinstance(spec, str) or (":" not in spec and (path.suffix == ".zip" or "/" in spec)):
        raise AmodError(f"There is no trained agent at {path}. Make one with `amod train`.")
    return None


class _DuckTyped(Policy):
    """Stands for an object that has ``act``, and perhaps more, without being a Policy."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner
        self.env_kwargs = getattr(inner, "env_kwargs", {})
        self.env_wrappers = getattr(inner, "env_wrappers", ())
        self.clairvoyant = getattr(inner, "clairvoyant", False)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        if hasattr(self.inner, "reset"):
            self.inner.reset(env, seed=seed)

    def act(self, observation: Any) -> Any:
        return self.inner.act(observation)


@cache
def _registered() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="amod_gym.policies")}


def _look_up(spec: str) -> tuple[object, dict[str, Any]]:
    name, _, rest = spec.partition(":")
    attribute, _, arguments = rest.partition(":")
    names_a_class = all(part.isidentifier() for part in attribute.split("."))
    if name in _registered() and not (names_a_class and attribute[0].isupper()):
        entry = _registered()[name]
        return import_attribute(entry.module, entry.attr), _parse_arguments(rest, spec)
    if not names_a_class:
        if "," in name:
            raise AmodError(f"Put spaces between policies, not commas: {spec.replace(',', ' ')}")
        raise AmodError(
            f"There is no policy {name!r}. {suggest(name, _registered())} Give your own as "
            "my.module:Class, or a trained agent as its folder or zip file."
        )
    if name.endswith(".py") or "/" in name:
        module = ".".join(Path(name.removesuffix(".py")).parts[-2:])
        raise AmodError(f"Name the module, not its file: {module}:{attribute}.")
    return import_attribute(name, attribute), _parse_arguments(arguments, spec)


def import_attribute(module: str, attribute: str) -> object:
    search_current_folder()
    try:
        found: object = importlib.import_module(module)
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name in module.split(".")
        mend = " Run from the folder that holds it, or install it." if missing else ""
        raise AmodError(f"Cannot import {module}: {describe_error(error)}.{mend}") from error
    for part in attribute.split("."):
        if not hasattr(found, part):
            known = [key for key, value in vars(found).items() if _can_act(value)]
            place = getattr(found, "__file__", "It")  # perhaps not the file that was meant
            hint = suggest(part, known) if known else f"{place} holds no class with a method act."
            raise AmodError(f"{module} has no {attribute!r}. {hint}")
        found = getattr(found, part)
    return found


def _can_act(value: object) -> bool:
    return hasattr(value, "act") and value is not Policy


def _parse_arguments(text: str, spec: str) -> dict[str, Any]:
    arguments = {}
    for item in split_commas(text) if text else []:
        key, equals, value = item.partition("=")
        if not equals or key.strip() in arguments:
            raise AmodError(
                f"Cannot read {item!r} in {spec!r}. Give each argument once, as key=value; to "
                "compare values, list the policy once for each."
            )
        arguments[key.strip()] = parse_value(value)
    return arguments


def _check_arguments(maker: Callable[..., Any], arguments: dict[str, Any], label: str) -> None:
    try:
        parameters = inspect.signature(maker).parameters
    except ValueError:  # a built-in type
        return
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    for key in arguments:
        if key not in parameters:
            hint = suggest(key, parameters) if parameters else "It takes none."
            raise AmodError(f"The policy {label} has no argument {key!r}. {hint}")
    for key, parameter in parameters.items():
        needed = parameter.default is parameter.empty and parameter.kind != parameter.VAR_POSITIONAL
        if needed and key not in arguments:
            hint = "" if isinstance(maker, type) else " A function must return a policy, not act."
            raise AmodError(f"{label} needs an argument, as in {label}:{key}=1.{hint}")


def _changed_arguments(policy: object) -> dict[str, object]:
    """Return the plain constructor arguments, kept under their own names, that are not defaults."""
    try:
        parameters = inspect.signature(type(policy)).parameters
    except ValueError:  # a built-in type
        return {}
    return {
        key: value
        for key, parameter in parameters.items()
        if isinstance(value := getattr(policy, key, None), int | float | str)
        and value != parameter.default
    }
