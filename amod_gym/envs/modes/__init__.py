"""One class for each ``action_mode``."""

from ...sim.scenario import Scenario
from .base import Mode
from .hold import HoldCount, HoldFraction
from .targets import Targets
from .zones import Zones

__all__ = ["Mode", "new_mode"]

MODES: dict[str, type[Mode]] = {
    "hold_count": HoldCount,
    "hold_fraction": HoldFraction,
    "targets": Targets,
    "zones": Zones,
}


def new_mode(scenario: Scenario, members: int = 1) -> Mode:
    return MODES[scenario.settings.action_mode](scenario, members)
