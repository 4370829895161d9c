"""``run.json``: all that is needed to repeat a run, and to tell it from another."""

import json
import platform
from collections.abc import Collection
from importlib.metadata import version
from typing import Any

from .. import __version__
from .plan import Plan

FORMAT = "amod-gym run"
FORMAT_VERSION = 1

RunRecord = dict[str, Any]


def describe_run(plan: Plan, command: str | None) -> RunRecord:
    bench = plan.bench
    record = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "command": command,
        "env_id": bench.env_spec.id,
        "city": {"name": bench.city.name, "fingerprint": bench.city.fingerprint},
        "seeds": plan.seeds,
        "settings": plan.settings,
        "sweep": plan.sweep,
        "policies": [
            {
                "label": entrant.label,
                "spec": entrant.spec,
                "content_hash": entrant.content_hash,
                "clairvoyant": entrant.clairvoyant,
                "settings": plan.resolved_settings[entrant.label],
            }
            for entrant in bench.entrants.values()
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
