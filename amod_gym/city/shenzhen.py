"""The paper's district of Shenzhen: its real roads, and a generated stand-in for them."""

import json
from functools import cache, partial
from pathlib import Path

import numpy as np

from .demand import Demand
from .mixture import Mixture
from .model import City
from .published import Published
from .roads import Roads
from .speed import PAPER_FREE_KMH, PAPER_JAM_VEHICLES, SpeedModel

CRS = "EPSG:4526"
# The files state no projection. This shift, in CRS, lays the roads on real taxi points.
_SHIFT_M = (24, -40)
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


def _read_roads(folder: Path) -> Roads:
    from scipy.io import loadmat

    north_east_m = loadmat(folder / "NODES.mat")["Node"]
    links = loadmat(folder / "LINKS.mat")["Link_1"]  # from, to, length in metres, class
    node_ids, ends = np.unique(links[:, :2].astype(np.int64), return_inverse=True)
    return Roads.from_links(
        north_east_m[node_ids - 1, ::-1] + _SHIFT_M,
        ends.reshape(-1, 2),
        links[:, 2],
        two_way=True,
        node_ids=node_ids,
        crs=CRS,
    )


PUBLISHED = Published(
    "Shenzhen",
    "AMoD-ShenzhenRoads-v0",
    "https://raw.githubusercontent.com/comeetie/gtclust/"
    "5b1b9ed47bd46e867dd4ac3568680902a37dac9e/data-raw/",
    {
        "NODES.mat": "7f0550fe08a4af3e37fa0acab4e51136202aef4791e18f8f953f0d398c86a273",
        "LINKS.mat": "66ab83f9d735914794ddf27bd25b417176241c10bed93607af6da5a83305c02d",
    },
    _read_roads,
    partial(on_roads, name="Shenzhen"),
)


def fetched_folder() -> Path:
    return PUBLISHED.folder


def fetched() -> City:
    """Return the paper's real network, with this version's demand model."""
    return PUBLISHED.open()
