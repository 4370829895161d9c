"""A stored run knows a shipped policy by its version, so new results need a new one.

After raising a policy's version, or adding a policy, run this file to pin it.
"""

import json
from importlib.metadata import entry_points
from pathlib import Path

import pytest
import scipy

from amod_gym import evaluate
from amod_gym.harness.loading.specs import load_policy

PINNED = Path(__file__).with_name("policy_versions.json")
DAY = {
    "city": Path(__file__).parent / "stored" / "city",
    "fleet_size": 14,
    "demand_per_hour": (130,),
}
SOLVED_BY_HIGHS = ("mpc", "zone-lp")
NAMES = sorted(
    entry.name
    for entry in entry_points(group="amod_gym.policies")
    if entry.module.startswith("amod_policies")
)


def played(name):
    return [load_policy(name).version, evaluate(name, seeds=1, **DAY)["cost_s"].item()]


@pytest.mark.parametrize("name", NAMES)
def test_a_policys_results_change_only_with_its_version(name):
    pinned = json.loads(PINNED.read_text())
    if name not in pinned or pinned[name][0] != load_policy(name).version:
        pytest.skip(f"this version is not pinned yet: run {Path(__file__).name}")
    if name in SOLVED_BY_HIGHS and scipy.__version__ != pinned["scipy"]:
        pytest.skip("another HiGHS may choose another of several best flows")
    assert played(name) == pytest.approx(pinned[name], rel=1e-9)


if __name__ == "__main__":
    old = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    new = {name: played(name) for name in NAMES}
    kept = {name: old[name] for name in NAMES if name in old and old[name][0] == new[name][0]}
    pins = {"scipy": old.get("scipy", scipy.__version__)} | new | kept
    lines = [f' "{name}": {json.dumps(pin)}' for name, pin in pins.items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
