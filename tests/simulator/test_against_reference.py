import numpy as np
import pytest
from reference import Simulator
from towns import cheapest_first, make, random_town, with_link_times


def assert_same_episode(env, reference, metrics):
    table, requests = env.unwrapped.request_table(), reference.requests
    assert 0.2 < metrics["completion_rate"] < 1, "both outcomes must occur"
    assert table["vehicle"].fillna(-1).tolist() == [request.vehicle for request in requests]
    for event in ("picked_up_s", "dropped_s"):
        np.testing.assert_allclose(table[event], [getattr(r, event) for r in requests], atol=1e-6)
    assert table["shared"].tolist() == [request.shared for request in requests]
    boarding_s = env.unwrapped.settings.boarding_s
    detours_s = [
        r.shared * max(r.dropped_s - r.picked_up_s - boarding_s - r.direct_s, 0) for r in requests
    ]
    waits_s = [r.picked_up_s - r.issued_s for r in requests]
    times_s = np.nan_to_num(np.add(waits_s, detours_s), nan=450)
    assert metrics["mean_system_time_s"] == pytest.approx(np.mean(times_s))
    driven_m = [
        [v.driven_m[kind] for kind in ("idle", "pickup", "occupied")] for v in reference.fleet
    ]
    odometers_m = env.unwrapped.vehicle_table()[["rebalancing_m", "pickup_m", "occupied_m"]]
    np.testing.assert_allclose(odometers_m, driven_m, atol=1e-4)
    totals_km = [metrics[f"{kind}_km"] for kind in ("rebalancing", "pickup", "occupied")]
    assert totals_km == pytest.approx(np.sum(driven_m, axis=0) / 1000)
    late = [
        r.picked_up_s > r.issued_s + 300.001
        or r.dropped_s > reference.deadline_s(r, r.picked_up_s) + 0.001
        for r in requests
        if not r.cancelled
    ]
    assert metrics["late_share"] == pytest.approx(np.mean(late))
    if env.unwrapped.city.travel_times is None:
        assert metrics["active_idle_km"] == pytest.approx(reference.active_idle_m / 1000)


@pytest.mark.parametrize("coverage", ["continuous", "graph"])
@pytest.mark.parametrize(
    ("seed", "one_way", "settings"),
    [
        (0, False, {}),
        (1, True, {"fleet_size": 16}),
        (2, True, {"routing": "search", "match_retry_s": 1, "control_period_s": 7}),
        (3, False, {"radius_m": 600, "pixel_m": 70, "background_vehicles": 20, "fleet_size": 20}),
    ],
)
def test_coverage_control_under_random_hold_counts(coverage, seed, one_way, settings):
    env = make(random_town(seed, one_way=one_way), coverage=coverage, **settings)
    env.reset(seed=seed)
    reference, rng, done = Simulator(env), np.random.default_rng(seed), False
    while not done:
        hold_count = rng.choice([0, 0, 1, 3, 10])
        reference.cover(hold_count)
        reference.run_period()
        *_, done, _, info = env.step(hold_count)
    assert_same_episode(env, reference, info["metrics"])


@pytest.mark.parametrize("routing", ["table", "search"])
def test_random_targets(routing):
    env = make(random_town(4, one_way=True), action_mode="targets", routing=routing)
    env.reset(seed=4)
    reference, rng, done = Simulator(env), np.random.default_rng(4), False
    hold, carry_on = 60, 61
    while not done:
        action = np.where(
            rng.random(10) < 0.8, carry_on, np.minimum(rng.integers(80, size=10), hold)
        )
        for vehicle in reference.idle:
            if (order := action[vehicle.number]) != carry_on:
                reference.order(vehicle, None if order == hold else order)
        reference.run_period()
        *_, done, _, info = env.step(action)
    assert_same_episode(env, reference, info["metrics"])


POOLED = {"seats": 3, "detour_tolerance": 0.5, "detour_allowance_s": 60}


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("seed", "nodes", "settings"),
    [
        (5, 60, {"boarding_s": 17.5}),
        (6, 60, {"matching": "insertion", "boarding_s": 20, "routing": "search"}),
        (7, 60, {"matching": "insertion", **POOLED}),
        (8, 15, {"matching": "insertion", "boarding_s": 25, **POOLED}),  # stops often join
        (9, 60, {"matching": cheapest_first, "boarding_s": 10}),
        (10, 20, {"matching": cheapest_first, "boarding_s": 30, "batch_period_s": 25, **POOLED}),
    ],
)
def test_each_rule_of_service(timed, seed, nodes, settings):
    town = random_town(seed, nodes=nodes, one_way=True)
    env = make(with_link_times(town, seed) if timed else town, fleet_size=7, **settings)
    env.reset(seed=seed)
    reference, rng, done = Simulator(env), np.random.default_rng(seed), False
    while not done:
        hold_count = rng.choice([0, 0, 1, 7])
        reference.cover(hold_count)
        reference.run_period()
        *_, done, _, info = env.step(hold_count)
    assert_same_episode(env, reference, info["metrics"])
    assert (info["metrics"]["shared_share"] > 0.2) == ("seats" in settings)
