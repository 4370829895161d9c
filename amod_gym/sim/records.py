"""An episode so far, as DataFrames."""

from typing import TYPE_CHECKING

from .metrics import odometers_m
from .scenario import Scenario
from .state import RequestStatus, Sim, VehicleState

if TYPE_CHECKING:
    import pandas as pd

STATUS_NAMES = [status.name.lower() for status in RequestStatus]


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
    columns |= {name: requests[name] for name in ("direct_s", "detour_s", "late_s", "shared")}
    if (degrees := roads.lon_lat()) is not None:
        for end in ("origin", "destination"):
            columns[f"{end}_lon"], columns[f"{end}_lat"] = degrees[requests[end]].T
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
            "assigned": len(sim.vehicles) - log["idle"] - log["carrying"],
            "carrying": log["carrying"],
            "waiting": log["issued"] - log["matched"] - log["cancelled"],
            "private_cars": log["private_cars"],
            "speed_kmh": log["speed_mps"] * 3.6,
            **{name: log[name] for name in totals},
            "rebalancing_km": log["rebalancing_m"] / 1000,
            "active_idle_km": log["active_idle_m"] / 1000,
        }
    )


def vehicle_table(sim: Sim) -> "pd.DataFrame":
    """Return one row for each vehicle: its state, its riders and its odometers."""
    import pandas as pd

    state = pd.Categorical.from_codes(sim.vehicles["state"], [s.name.lower() for s in VehicleState])
    columns = {"state": state, "riders": sim.vehicles["riders"].copy(), **odometers_m(sim)}
    return pd.DataFrame(columns).rename_axis("vehicle")
