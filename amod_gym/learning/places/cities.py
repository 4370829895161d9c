"""Made-up cities and services to learn in, from a village's few taxis to a crowded centre."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...city import City, Mixture, Roads, SpeedModel, generate_city
from ...city.travel_times import TravelTimes

CITIES = 24
HOUR_S = 3600


def draw_world(seed: int) -> tuple[City, dict[str, Any]]:
    """Return one of the cities, and settings that no other seed has."""
    rng = np.random.default_rng([seed, 1])

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(chance: float) -> bool:
        return bool(rng.random() < chance)

    city = _city(int(rng.integers(CITIES)))
    fleet_size = round(spread(30, 300) if sometimes(0.65) else spread(3, 1000))
    trip_s = 1.3 * min(
        city.demand.trip_decay_m * 1.3, 0.35 * np.ptp(city.roads.xy_m, axis=0).mean()
    )
    trip_s = trip_s / (city.speed.free_kmh / 3.6) + 120
    load = spread(0.3, 1.2) if sometimes(0.65) else spread(0.04, 0.4)
    per_hour = load * fleet_size * HOUR_S / trip_s
    hours = int(
        np.clip(round(1500 / per_hour), 1 if per_hour > 2000 else 2, 6 if load > 0.3 else 12)
    )
    settings: dict[str, Any] = {
        "control_period_s": 20 if hours < 6 else 30,  # longer than in play, to save time
        "fleet_size": fleet_size,
        "demand_per_hour": tuple(per_hour * np.exp(rng.normal(-0.08, 0.4, hours))),
        "demand_concentration": spread(0.6, 2.5),
        "od_balance": 1.0 if sometimes(0.5) else rng.uniform(0.01, 1),
    }
    if sometimes(0.5):
        settings["pickup_tolerance_s"] = tolerance_s = spread(100, 1200)
        settings["match_tolerance_s"] = round(spread(20, tolerance_s))
    if sometimes(0.4):
        settings["distance_cost_s_per_km"] = spread(10, 100) if sometimes(0.6) else spread(1, 1000)
    if sometimes(0.2):
        settings["cancel_penalty"] = spread(1, 6)
    if sometimes(0.3):
        settings["surge_per_hour"] = per_hour * spread(0.1, 0.6)
    if sometimes(0.3):
        settings["boarding_s"] = rng.uniform(10, 60)
    if sometimes(0.3):
        settings["start_nodes"] = "demand"
    if sometimes(0.35) and fleet_size < 300:  # which is slow in larger fleets
        settings["matching"] = "batch" if sometimes(0.3) else "insertion"
        settings["seats"] = int(rng.choice([1, 1, 2, 4]))
    return city, settings


@cache
def _city(seed: int) -> City:
    """Stretch a generated city, slow it down, and give some link times."""
    rng = np.random.default_rng([seed, 0])
    city = generate_city(round(np.exp(rng.uniform(np.log(300), np.log(2200)))), seed=seed)
    stretch = np.exp(rng.uniform(-0.3, 0.6) + rng.uniform(-0.3, 0.7) * np.array([1, -1]))
    roads = Roads.from_links(
        city.roads.xy_m * stretch, np.column_stack([city.roads.tail, city.roads.head])
    )

    def stretched(mixture: Mixture, unevenness: float) -> Mixture:
        weights = mixture.weights * np.exp(rng.normal(0, unevenness, len(mixture.weights)))
        covariances_m2 = mixture.covariances_m2 * np.outer(stretch, stretch)
        return Mixture(weights / weights.sum(), mixture.means_m * stretch, covariances_m2)

    demand = replace(
        city.demand,
        origins=stretched(city.demand.origins, 0.3),
        destinations=stretched(city.demand.destinations, 0.3),
        trip_decay_m=float(np.exp(rng.uniform(np.log(1000), np.log(8000)))),
    )
    speed_kmh, times = float(np.exp(rng.uniform(np.log(10), np.log(45)))), None
    if seed % 3 == 0:
        link_s = (
            roads.length_m / (speed_kmh / 3.6) * np.exp(rng.normal(-0.08, 0.4, len(roads.tail)))
        )
        pace = np.exp(rng.normal(0, 0.15, 24))
        times = TravelTimes.from_sets(link_s, np.arange(24) * HOUR_S, [0] * 24, pace)
    return replace(
        city, roads=roads, demand=demand, speed=SpeedModel(speed_kmh), travel_times=times
    )
