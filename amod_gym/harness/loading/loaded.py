"""A policy as a run holds it: labelled, copied for each episode, and sent to other processes."""

import os
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

from ...base.errors import AmodError, describe_error, suggest
from ...base.values import printable
from ...envs.episodes import parse_needs
from ...envs.policy import Wrapper
from ...sim.demand.hidden import HiddenDays, hiding
from .footprint import Footprint, footprint_of
from .opened_files import OpenedFiles, watching_files
from .parcel import Parcel, copy_of
from .specs import (
    PAPER_POLICIES,
    PolicySpec,
    agent_path,
    build_policy,
    import_attribute,
    policy_label,
    policy_source,
)
from .users_code import OUR_PACKAGES, package_of
from .watchdog import deadline, long_silence_named

Wrappers = Iterable[Wrapper | str] | Mapping[str, Iterable[Wrapper | str]] | None
"""For all policies, or by a policy's label. Each may be given as ``"module:name"``."""


@dataclass(frozen=True)
class LoadedPolicy:
    label: str
    spec: str  # as typed, or the class of an object
    clairvoyant: bool
    is_ours: bool  # shipped, or a trained agent
    version: int  # of a shipped policy; a user's is known by its code
    env_kwargs: Mapping[str, Any]
    wrappers: tuple[Wrapper, ...]  # innermost first
    source: object = field(repr=False)  # the policy or a partial that makes it; packed, a Parcel
    opened: OpenedFiles = field(repr=False)  # while it was imported and made
    started_a_ranked_day: bool = False  # likewise

    @property
    def maker(self) -> object:
        return _maker(self.source)

    @cached_property
    def footprint(self) -> Footprint:
        # A policy may have been installed, and is the user's work all the same.
        kinds = [kind for kind in getattr(self.maker, "__mro__", ()) if hasattr(kind, "act")]
        packages = {package_of(kind.__module__) for kind in kinds or [self.maker]}
        return footprint_of((self.source, self.wrappers), packages - {*OUR_PACKAGES, "__main__"})

    def fresh_parts(self) -> tuple[object, tuple[Wrapper, ...]]:
        """Return a new source and wrappers, so that no episode depends on those before it."""
        if isinstance(self.source, Parcel):
            source, wrappers = self.source.open()
            return source, wrappers
        return copy_of(self.source), copy_of(self.wrappers)

    def packed(self, *, remote: bool) -> Self:
        try:
            parcel = Parcel((self.source, self.wrappers), self.footprint, remote=remote)
        except Exception as error:
            raise AmodError(
                f"{self.label} cannot be sent to other processes ({describe_error(error)}). Put "
                "its class in a module that they can import, or run with jobs=1 and no timeout."
            ) from error
        return replace(self, source=parcel, wrappers=(), env_kwargs={})


def load_policies(
    policies: object,
    wrappers: Wrappers = None,
    timeout_s: float | None = None,
    ranked_seeds: Container[int] = (),
) -> dict[str, LoadedPolicy]:
    """Load one policy, several, or a mapping from labels to them. None is the paper's six."""
    specs = _by_label(policies)
    if not isinstance(wrappers, Mapping):
        wrappers = dict.fromkeys(specs, _parse_wrappers(wrappers))
    for label in wrappers.keys() - specs.keys():
        raise AmodError(f"wrappers names no policy {label!r}. {suggest(str(label), specs)}")
    return {
        label: _load(label, spec, _parse_wrappers(wrappers.get(label)), timeout_s, ranked_seeds)
        for label, spec in specs.items()
    }


def _by_label(policies: object) -> dict[str, PolicySpec]:
    if isinstance(policies, Mapping):
        labelled = [(printable(str(label)), spec) for label, spec in policies.items()]
    else:
        given = PAPER_POLICIES if policies is None else policies
        specs = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        labelled = [(policy_label(spec), spec) for spec in specs]
    if not labelled:
        raise AmodError("Give at least one policy, or none at all for the paper's six.")
    by_label: dict[str, PolicySpec] = {}
    for wanted, spec in labelled:
        label, copy = wanted, 1
        while label in by_label:
            copy += 1
            label = f"{wanted} #{copy}"
        by_label[label] = spec
    return by_label


def _parse_wrappers(given: Any) -> tuple[Wrapper, ...]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    wrappers: list[Any] = [
        import_attribute(*one.split(":", 1)) if isinstance(one, str) and ":" in one else one
        for one in ([] if given is None else listed)
    ]
    for wrapper in wrappers:
        if not callable(wrapper):
            raise AmodError(
                "A wrapper is a class or function that takes an environment, or its name as "
                f"my.module:Class, not {wrapper!r}."
            )
    return tuple(wrappers)


def _load(
    label: str,
    spec: PolicySpec,
    wrappers: tuple[Wrapper, ...],
    timeout_s: float | None,
    ranked_seeds: Container[int],
) -> LoadedPolicy:
    days = HiddenDays(ranked_seeds)
    with (
        long_silence_named(f"{label} is still being made"),
        watching_files() as opened,
        hiding(days),
    ):
        source = policy_source(spec, behind_wrappers=bool(wrappers))
        try:
            copied, _ = copy_of((source, wrappers))
        except Exception as error:
            raise AmodError(
                f"Each episode gets its own copy of {label}, which cannot be copied "
                f"({describe_error(error)}). Pass its class, or make that part in reset()."
            ) from error
        with deadline(timeout_s):
            policy = build_policy(copied, label)
    maker, typed = _maker(source), isinstance(spec, str | os.PathLike)
    name = f"{getattr(maker, '__module__', '')}:{getattr(maker, '__qualname__', label)}"
    return LoadedPolicy(
        label=label,
        spec=str(spec) if typed else name,
        clairvoyant=bool(policy.clairvoyant),
        is_ours=_is_ours(maker),
        version=policy.version if _is_ours(maker) else 1,
        env_kwargs=parse_needs(policy.env_kwargs, label),
        wrappers=(*_parse_wrappers(policy.env_wrappers), *wrappers),
        source=source,
        opened=OpenedFiles() if agent_path(spec) else opened,  # an agent is known by its weights
        started_a_ranked_day=days.was_asked_for,
    )


def _maker(source: object) -> object:
    return source.func if isinstance(source, partial) else type(source)


def _is_ours(maker: object) -> bool:
    return package_of(str(getattr(maker, "__module__", ""))) in OUR_PACKAGES
