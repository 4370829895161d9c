"""Fit the demand and the link speeds that AMoD-Manhattan-v0 ships with.

    amod city build --network nodes.csv --links links.csv --trips day.csv.gz --out real-day
    python experiments/manhattan/fit.py real-day ROADS

nodes.csv and links.csv are points.csv and edges.csv in the folder ROADS, with a header added.
docs/reference/built-in-cities.md says where they and the day's trips come from.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from sklearn.mixture import GaussianMixture

import amod_gym
from amod_gym.base.files import atomic_path
from amod_gym.city import Mixture, load_city, manhattan
from amod_gym.importing.fitting.places import even_sample
from amod_gym.sim.demand.arrivals import poisson_trips
from amod_gym.sim.scenario import Scenario
from amod_gym.sim.settings import Settings

COMPONENTS = 48
NARROWEST_M = 100
PERIOD_STARTS = (0, 5, 7, 10, 14, 17, 19, 21)
DAY_S = 86_400


def fit_shapes(xy_m, nodes):
    """Return the means and covariances that all periods share."""
    points_m = xy_m[even_sample(np.bincount(nodes), 40_000)]
    model = GaussianMixture(COMPONENTS, reg_covar=NARROWEST_M**2, random_state=0).fit(points_m)
    return {"means_m": model.means_.round(), "covariances_m2": model.covariances_.round()}


def fit_weights(xy_m, shapes, nodes):
    """Return the weights under which draws at the nodes are likeliest to give these, by EM."""
    bells = zip(shapes["means_m"], shapes["covariances_m2"], strict=True)
    density = np.exp([Mixture([1], [mean], [spread]).log_density(xy_m) for mean, spread in bells])
    at_nodes = density.sum(axis=1)
    chances = density / at_nodes[:, None]
    observed = np.bincount(nodes, minlength=len(xy_m)) / len(nodes)
    shares = np.full(COMPONENTS, 1 / COMPONENTS)
    for _ in range(300):
        shares *= chances @ (observed / (shares @ chances + 1e-300))
    weights = shares / at_nodes
    return np.maximum(weights / weights.sum(), 1e-6).round(6)


def fit_end(xy_m, nodes, hours):
    shapes = fit_shapes(xy_m, nodes)
    period = np.searchsorted(PERIOD_STARTS, hours, side="right") - 1
    return shapes | {
        "weights": fit_weights(xy_m, shapes, nodes),
        "period_weights": [
            fit_weights(xy_m, shapes, nodes[period == index]) for index in range(len(PERIOD_STARTS))
        ],
    }


def fit_trip_decay_m(city, real):
    """Return the λ at which a drawn day's trips take as long as the real day's."""

    def whole_day(**settings):
        given = {"hours": (0, 24), "demand_scale": 1, "moving_demand": True, **settings}
        return Scenario(city, Settings.for_city(city, given))

    def mean_s(day, trips):
        return day.travel_time_s(trips.origin, trips.destination, trips.time_s % DAY_S).mean()

    def excess_s(decay_m):
        day = whole_day(trip_decay_m=decay_m)
        drawn = poisson_trips(day.forecast, np.random.default_rng(1000), 0, DAY_S)
        return mean_s(day, drawn) - mean_s(day, real)

    return round(brentq(excess_s, 1000, 5000, xtol=10), -1)


def write(model):
    lines = [
        f"{json.dumps(k)}:{json.dumps(v, default=np.ndarray.tolist)}" for k, v in model.items()
    ]
    with atomic_path(manhattan.MODEL_FILE) as path:
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("real_day", help="the city built from the day's trips")
    parser.add_argument("roads", type=Path, help="the folder of points.csv and edges.csv")
    given = parser.parse_args()
    real, roads = load_city(given.real_day), manhattan.PUBLISHED.read_roads(given.roads)
    if not all(np.array_equal(getattr(roads, n), getattr(real.roads, n)) for n in ("tail", "head")):
        raise amod_gym.AmodError(f"{given.real_day} is not built on the roads in {given.roads}.")

    trips, times = real.trips, real.travel_times
    with atomic_path(manhattan.SPEEDS_FILE) as path:
        np.save(path, (100 * roads.length_m / times.link_s).round().astype("<u2"))
    hours = trips.time_s % DAY_S // 3600
    model = {
        "source": f"Fitted to {len(hours):,} of NYC TLC's yellow-cab trips of Tuesday 2015-12-01.",
        "typical_kmh": real.speed.free_kmh,
        "traffic": {
            "starts_s": times.starts_s,
            "link_set": times.link_set,
            "pace": times.pace.round(4),
        },
        "day_per_hour": np.bincount(hours).round(-1),
        "period_start_hours": PERIOD_STARTS,
        "origins": fit_end(roads.xy_m, trips.origin, hours),
        "destinations": fit_end(roads.xy_m, trips.destination, hours),
        "trip_decay_m": real.demand.trip_decay_m,
    }
    write(model)
    write(model | {"trip_decay_m": fit_trip_decay_m(manhattan.on_roads(roads), trips)})


if __name__ == "__main__":
    main()
