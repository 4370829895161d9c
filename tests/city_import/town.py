"""A made-up town of 6 × 6 junctions, about 200 m apart, and files that describe it."""

import re

import numpy as np
import pandas as pd

from amod_gym.importing.networks.network import read_network
from amod_gym.importing.options import Options
from amod_gym.importing.trips.records import read_trips
from amod_gym.importing.zones.zones import read_zones

SIDE = 6
MORNING_S = 1_706_688_000  # 2024-01-31 08:00


def nodes(lon=114.05, lat=22.53):
    row, column = np.divmod(np.arange(SIDE * SIDE), SIDE)
    return pd.DataFrame(
        {
            "node_id": 1001 + np.arange(SIDE * SIDE),
            "lon": (lon + 0.002 * column).round(6),
            "lat": (lat + 0.002 * row).round(6),
        }
    )


def links():
    """Each street once, eastward or northward."""
    ids = 1001 + np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    return pd.DataFrame(
        {
            "from_node": np.r_[ids[:, :-1].ravel(), ids[:-1].ravel()],
            "to_node": np.r_[ids[:, 1:].ravel(), ids[1:].ravel()],
            "length_m": 230.5,
        }
    )


def trips(places=None):
    """Trip i goes from node i to node 35 − i, starts i minutes after 08:00 and takes 5."""
    places = nodes() if places is None else places
    start = pd.to_datetime(MORNING_S + 60 * np.arange(12), unit="s")
    return pd.DataFrame(
        {
            "pickup_time": start,
            "dropoff_time": start + pd.Timedelta(minutes=5),
            "pickup_lon": places["lon"].to_numpy()[:12],
            "pickup_lat": places["lat"].to_numpy()[:12],
            "dropoff_lon": places["lon"].to_numpy()[::-1][:12],
            "dropoff_lat": places["lat"].to_numpy()[::-1][:12],
        }
    )


def network(source=None, link_source=None, **options):
    if source is None:
        source, link_source = nodes(), links() if link_source is None else link_source
    return read_network(source, link_source, Options(**{"columns": {}} | options))


def observed(source, on=None, **options):
    return read_trips(source, on or network(), Options(**{"columns": {}} | options))


def assert_usual_trips(source, on=None, **options):
    found, notes = observed(source, on, **options)
    assert found.origin.tolist() == list(range(12))
    assert found.destination.tolist() == list(range(35, 23, -1))
    assert found.time_s.tolist() == [MORNING_S + 60 * i for i in range(12)]
    assert found.duration_s.tolist() == [300] * 12
    return notes


def streets(roads):
    """Return {(from id, to id): metres}."""
    ids = roads.node_ids.tolist()
    ends = zip(roads.tail, roads.head, roads.length_m, strict=True)
    return {(ids[tail], ids[head]): length_m for tail, head, length_m in ends}


def zone_trips(source, zones, on=None, **options):
    on, options = on or network(), Options(**{"columns": {}} | options)
    return read_trips(source, on, options, read_zones(zones, on, options))


def says(notes, pattern):
    return any(re.search(pattern, note) for note in notes)
