"""The rates that the settings ``hours`` and ``demand_scale`` choose from a city's day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.errors import AmodError, warn_ignored
from ..city import City


def chosen_rates(city: City, chosen: Mapping[str, Any]) -> tuple[float, ...]:
    """Return the requests in each hour, which ``demand_per_hour`` overrules."""
    demand, given = city.demand, chosen.get("demand_per_hour")
    own_scale = demand.scale or 1.0
    scale = chosen.get("demand_scale", own_scale)
    if "hours" in chosen:
        first, end = chosen["hours"]
        real = demand.known_per_hour(first + np.arange((end - first) % 24 or 24))
        if given is not None and len(given) != len(real):
            raise AmodError(
                f"hours={first}-{end} is {len(real)} hours long, but demand_per_hour has "
                f"{len(given)} rates. Give one for each hour, or leave it out."
            )
    else:
        real = np.array(demand.per_hour) / own_scale
    rates = tuple(float(f"{rate:.12g}") for rate in real * scale)
    if given not in (None, rates) and scale != own_scale:
        warn_ignored("demand_scale has no effect where demand_per_hour is given.")
    if np.isnan(real).any() and given is None and not chosen.get("replay"):
        raise AmodError(
            f"{city.name} knows its demand only for the {len(demand.per_hour)} hours from "
            f"{demand.start_hour}:00. Keep hours within them, give demand_per_hour too, or build "
            "the city again."
        )
    return tuple(np.nan_to_num(rates).tolist())
