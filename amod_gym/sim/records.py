"""An episode so far, as DataFrames and as places on the map."""

from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats, Record
from .scenario import Scenario
from .state import IDLE, Sim

if TYPE_CHECKING:
    import pandas as pd

STATUS_NAMES = ("unissued", "waiting", "matched", "riding", "dropped", "cancelled")


def request_table(scenario: Scenario, sim: Sim) -> "pd.DataFrame":
    """Return one row for each request issued so far, with the city's own node ids."""
    import pandas as pd

    requests, roads = sim.requests[: sim.tally[0]["issued"]], scenario.city.roads
    times = ("issued_s", "matched_s", "picked_up_s", "dropped_s", "cancelled_s")
    columns = {
        "status": pd.Categorical.from_codes(requests["status"] - 1, STATUS_NAMES[1:]),
        **{name: requests[name].astype(float) for name in times},
        "wait_s": requests["picked_up_s"] - requests["issued_s"],
        "vehicle": pd.arrays.IntegerArray(requests["vehicle"].copy(), requests["vehicle"] < 0),
        "trip_m": requests["trip_m"],
    }
    for end in ("origin", "destination"):
        columns[end] = roads.node_ids[requests[end]]
        columns[f"{end}_x_m"], columns[f"{end}_y_m"] = roads.xy_m[requests[end]].T
    return pd.DataFrame(columns).rename_axis("request")


def time_series(sim: Sim) -> "pd.DataFrame":
    """Return one row for the start and for each control period run: counts, then running totals."""
    import pandas as pd

    log = sim.log[: sim.tally[0]["period"] + 1]
    totals = ("issued", "matched", "picked_up", "dropped", "cancelled")
    return pd.DataFrame(
        {
            "time_s": log["time_s"],
            "held": log["held"],
            "active_idle": log["idle"] - log["held"],
            "assigned": log["matched"] - log["picked_up"],
            "carrying": log["picked_up"] - log["dropped"],
            "waiting": log["issued"] - log["matched"] - log["cancelled"],
            "private_cars": log["private_cars"],
            "speed_kmh": log["speed_mps"] * 3.6,
            **{name: log[name] for name in totals},
            "rebalancing_km": log["rebalancing_m"] / 1000,
            "active_idle_km": log["active_idle_m"] / 1000,
        }
    )


def vehicle_positions_m(scenario: Scenario, sim: Sim) -> Floats:
    """Return where every vehicle is, in the city's coordinates. Busy ones' routes are traced."""
    vehicles, xy_m = sim.vehicles, scenario.city.roads.xy_m
    ahead_m, behind_m = xy_m[vehicles["node"]], xy_m[vehicles["last_node"]]
    left = vehicles["to_go_m"] / vehicles["link_m"]
    positions_m: Floats = ahead_m + left[:, None] * (behind_m - ahead_m)
    for index in np.flatnonzero(vehicles["state"] != IDLE):
        positions_m[index] = _busy_position_m(scenario, vehicles[index])
    return positions_m


def _busy_position_m(scenario: Scenario, vehicle: Record) -> list[float]:
    nodes, along_m = scenario.router.path(vehicle["via"], vehicle["node"])
    # A vehicle matched in mid-link first finishes that link.
    nodes = np.append(vehicle["last_node"], nodes)
    along_m = np.append(-vehicle["link_m"], along_m)
    driven_m = along_m[-1] - vehicle["to_go_m"]
    return [float(np.interp(driven_m, along_m, v)) for v in scenario.city.roads.xy_m[nodes].T]
