"""One class for each ``action_mode``."""

from ...sim.scenario import Scenario
from .base import Mode
from .hold import HoldCount, HoldFraction
from .targets import Targets
from .zones import Zones

MODES: dict[str, type[Mode]] = {
    "hold_count": HoldCount,
    "hold_fraction": HoldFraction,
    "targets": Targets,
    "zones": Zones,
}


def new_mode(scenario: Scenario) -> Mode:
    return MODES[scenario.settings.action_mode](scenario)
