"""Manhattan's published roads, with demand and travel times fitted to a day of taxi trips."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .demand import Demand, DemandPeriod
from .mixture import Mixture
from .model import City
from .published import Published
from .roads import Roads
from .speed import SpeedModel
from .travel_times import TravelTimes

CRS = "EPSG:32618"
# experiments/manhattan/fit.py writes both.
MODEL_FILE = Path(__file__).parent / "data" / "manhattan_model.json"
SPEEDS_FILE = Path(__file__).parent / "data" / "manhattan_speeds_cm_per_s.npy"

HOURS = slice(17, 21)
SCALE = 0.1
FLEET_SIZE = 600


def on_roads(roads: Roads) -> City:
    """Put the fitted demand and link times on the published roads."""
    model = json.loads(MODEL_FILE.read_text(encoding="utf-8"))
    link_s = roads.length_m / (np.load(SPEEDS_FILE) / 100)
    ends = model["origins"], model["destinations"]
    periods = tuple(
        DemandPeriod(hour, *(_mixture(end, end["period_weights"][index]) for end in ends))
        for index, hour in enumerate(model["period_start_hours"])
    )
    origins, destinations = (_mixture(end, end["weights"]) for end in ends)
    demand = Demand(
        origins,
        destinations,
        per_hour=tuple(round(SCALE * rate, 1) for rate in model["day_per_hour"][HOURS]),
        trip_decay_m=model["trip_decay_m"],
        start_hour=HOURS.start,
        periods=periods,
        day_per_hour=tuple(model["day_per_hour"]),
        scale=SCALE,
    )
    return City(
        "Manhattan",
        roads,
        demand,
        SpeedModel(model["typical_kmh"]),
        FLEET_SIZE,
        notes=(model["source"],),
        travel_times=TravelTimes.from_sets(link_s, **model["traffic"]),
    )


def _mixture(end: dict[str, Any], weights: list[float]) -> Mixture:
    return Mixture.from_dict(end | {"weights": weights})


def _read_roads(folder: Path) -> Roads:
    from pyproj import Transformer

    node_ids, lat, lon = np.loadtxt(folder / "points.csv", delimiter=",").T
    ends = np.loadtxt(folder / "edges.csv", np.int64, delimiter=",")[:, 1:]
    xy_m = np.column_stack(Transformer.from_crs(4326, CRS, always_xy=True).transform(lon, lat))
    return Roads.from_links(
        xy_m.round(2),  # so that every version of PROJ gives the same roads
        np.searchsorted(node_ids, ends),
        node_ids=node_ids.astype(np.int64),
        crs=CRS,
    )


PUBLISHED = Published(
    "Manhattan",
    "AMoD-Manhattan-v0",
    "https://raw.githubusercontent.com/wallarelvo/nyc-taxi-analysis/"
    "6d166f2b6cc22a8ded20ab0930db4ee9c2f54db7/data/nyc-graph/",
    {
        "points.csv": "a091701ae01191fc3ac57f7bcb8bf5407f78a100c587e35166c906745ef5e085",
        "edges.csv": "6a14b7e501d76c6221c19921e56e270a2c002aef5467936d187c117173d55405",
    },
    _read_roads,
    on_roads,
)
