"""The paper's district of Shenzhen: its real roads, and a generated stand-in for them."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from ..base.errors import AmodError
from ..base.files import home
from .demand import Demand
from .mixture import Mixture
from .model import City
from .roads import Roads
from .speed import PAPER_FREE_KMH, PAPER_JAM_VEHICLES, SpeedModel

CRS = "EPSG:4526"
ROADS_FILE = Path(__file__).parent / "data" / "stand_in_roads.json"
MIXTURES_FILE = Path(__file__).parent / "data" / "shenzhen_mixtures.json"

# Calibrated by experiments/paper/calibrate.py; docs/results/reproduction.md says against what.
TRIP_DECAY_M = 1950.0
CONCENTRATION = 1.65


def demand() -> Demand:
    """Return the paper's low-high-low demand, on mixtures fitted to real taxi trips."""
    mixtures = json.loads(MIXTURES_FILE.read_text(encoding="utf-8"))
    return Demand(
        origins=Mixture.from_dict(mixtures["origins"]),
        destinations=Mixture.from_dict(mixtures["destinations"]),
        per_hour=(600.0, 1200.0, 600.0),
        trip_decay_m=TRIP_DECAY_M,
        od_balance=0.5,
        concentration=CONCENTRATION,
    )


def on_roads(roads: Roads, name: str) -> City:
    """Put the paper's demand, traffic and fleet on a network of the district."""
    speed = SpeedModel(PAPER_FREE_KMH, PAPER_JAM_VEHICLES)
    return City(name, roads, demand(), speed, fleet_size=150)


def stand_in_roads() -> Roads:
    """Return roads with the size and shape of the paper's, and none of their geometry."""
    stored = json.loads(ROADS_FILE.read_text(encoding="utf-8"))
    xy_m = np.add(stored["xy_m"], stored["origin_m"])
    return Roads.from_links(xy_m, stored["links"], two_way=True)


@cache
def stand_in() -> City:
    """Return the built-in city."""
    return on_roads(stand_in_roads(), "Shenzhen stand-in")


def fetched_folder() -> Path:
    return home() / "cities" / "shenzhen"


def fetched() -> City:
    """Return the paper's real network, with this version's demand model."""
    from .folder import load_city

    if not fetched_folder().exists():
        raise AmodError(
            "Shenzhen's real roads have not been fetched. Run `amod city fetch shenzhen`, or use "
            "the built-in stand-in, AMoD-Shenzhen-v0."
        )
    return on_roads(load_city(fetched_folder()).roads, "Shenzhen")
