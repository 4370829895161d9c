import numpy as np
import pytest
from reference import Simulator
from towns import make, random_town


def assert_same_episode(env, reference, metrics):
    table, requests = env.unwrapped.request_table(), reference.requests
    assert 0.2 < metrics["completion_rate"] < 1, "both outcomes must occur"
    assert table["vehicle"].fillna(-1).tolist() == [request.vehicle for request in requests]
    for event in ("picked_up_s", "dropped_s"):
        np.testing.assert_allclose(table[event], [getattr(r, event) for r in requests], atol=1e-6)
    times_s = [450 if r.cancelled else r.picked_up_s - r.issued_s for r in requests]
    assert metrics["mean_system_time_s"] == pytest.approx(np.mean(times_s))
    assert metrics["rebalancing_km"] == pytest.approx(reference.rebalancing_m / 1000)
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
