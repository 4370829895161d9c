"""``run.json``: all that is needed to repeat a run, and to tell it from another."""

import json
import platform
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from ... import __version__
from ...base.values import format_value
from ...sim.settings import Settings
from ..running.plan import Plan

FORMAT = "amod-gym run"
FORMAT_VERSION = 2

RunRecord = dict[str, Any]


def describe_run(plan: Plan, command: str | None) -> RunRecord:
    record = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "command": command,
        "env_id": plan.runner.envs.spec.id,
        "city": {"name": plan.city.name, "fingerprint": plan.city.fingerprint},
        "seeds": plan.seeds,
        "settings": plan.settings,
        "sweep": plan.sweep,
        "corrections": sorted({one for setup in plan.setups for one in setup.corrections}),
        "policies": [
            {
                "label": loaded.label,
                "spec": loaded.spec,
                "version": loaded.version,
                "content_hash": loaded.footprint.digest,
                "rests_on": loaded.footprint.parts,
                "wrappers": list(map(format_value, loaded.wrappers)),
                "clairvoyant": loaded.clairvoyant,
                "settings": plan.resolved_settings[loaded.label],
            }
            for loaded in plan.runner.policies.values()
        ],
        "versions": {
            "amod-gym": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("gymnasium", "numba", "numpy", "scipy")},
        },
    }
    as_stored: RunRecord = json.loads(json.dumps(record))
    return as_stored


def difference(stored: RunRecord, wanted: RunRecord) -> str | None:
    """Name what makes two runs different studies: the city, or a setting that each holds fixed."""
    if stored["env_id"] != wanted["env_id"]:
        return "the environment"
    if stored["city"]["fingerprint"] != wanted["city"]["fingerprint"]:
        return "the city"
    swept = {*stored["sweep"], *wanted["sweep"]}
    for name in sorted({*stored["settings"], *wanted["settings"]} - swept):
        if not any(value in _values(wanted, name) for value in _values(stored, name)):
            return str(name)
    return None


def changed_parts(stored: RunRecord | None, wanted: RunRecord, label: str) -> list[str]:
    """Name what a policy rested on in the last run and now does not, or the other way round."""
    old: dict[str, str]
    new: dict[str, str]
    old, new = (
        next((p.get("rests_on", {}) for p in record["policies"] if p["label"] == label), {})
        for record in (stored or {"policies": []}, wanted)
    )
    if not old:
        return []
    edited = [name for name in new if name in old and old[name] != new[name]]
    return edited or sorted(old.keys() ^ new.keys())


def _values(record: RunRecord, name: str) -> list[Any]:
    """Return the values that a setting had. One that a record lacks came later, as its default."""
    default = next((field.default for field in fields(Settings) if field.name == name), None)
    return [policy["settings"].get(name, default) for policy in record["policies"]]
