"""What one vehicle does, pays and sees, on cases worked on paper. All drive at 10 m/s."""

import numpy as np
import pytest
from towns import random_town, scripted, street

from amod_gym import parallel_env
from amod_gym.sim.fleet.whereabouts import locate_fleet
from amod_gym.sim.state import IDLE

pytest.importorskip("pettingzoo")

HOLD, CENTROID, NORTH, EAST, SOUTH, WEST = range(6)
BUSY_FOR, PLACE, TARGET = 6, slice(7, 9), slice(11, 13)
IDLE_AROUND, REQUESTS_AROUND = slice(18, 22), slice(22, 26)
LATE_TRIP = [(1190, 0, 1)]


def start_at(city, nodes, **settings):
    window = {"replay_from": "1970-01-01 00:00", "replay_until": "1970-01-01 00:20"}
    env = parallel_env(city=city, start_nodes=nodes, replay=True, **window, **settings)
    env.reset(seed=0)
    return env


def step(env, *actions):
    """Return each vehicle's observation, mask and cost of distance."""
    observations, *_, infos = env.step(dict(zip(env.agents, actions, strict=False)))
    return (
        np.array([seen["observation"] for seen in observations.values()]),
        [seen["action_mask"].tolist() for seen in observations.values()],
        [info["distance_cost_s"] for info in infos.values()],
    )


def test_each_heading_leads_its_way():
    xy_m = [(0, 0), (0, 1000), (1000, 0), (0, -1000), (-1000, 0)]
    city = scripted(xy_m, [(0, arm) for arm in range(1, 5)], LATE_TRIP)
    env = start_at(city, [0] * 5, decision_period_s=40)
    seen, _, cost_s = step(env, NORTH, EAST, SOUTH, WEST, HOLD)
    ways = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0, 0)])
    np.testing.assert_allclose(seen[:, PLACE], 0.4 * ways, atol=1e-6)
    np.testing.assert_allclose(seen[:, TARGET], 0.6 * ways, atol=1e-6)
    np.testing.assert_allclose(seen[4, IDLE_AROUND], 1 / (1 + 3))
    assert cost_s == pytest.approx([12, 12, 12, 12, 0])


def test_a_repeated_heading_keeps_its_target_until_it_is_reached():
    env = start_at(street(range(0, 3001, 100), LATE_TRIP), [0], decision_period_s=50)
    to_go_km = [step(env, EAST)[0][0, TARGET][0] for _ in range(3)]
    assert to_go_km == pytest.approx([0.5, 0, 0.5])


def test_a_heading_off_the_map_is_masked_and_holds():
    env = start_at(street([0, 1000, 2000], LATE_TRIP), [0, 1, 2])
    seen, masks, cost_s = step(env, WEST, NORTH, EAST)
    assert masks == [[1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1], [1, 1, 0, 0, 0, 1]]
    assert seen[:, PLACE][:, 0].tolist() == [-1, 0, 1]
    assert cost_s == [0, 0, 0]


def test_a_busy_vehicle_has_no_choice_and_looks_out_from_its_drop_off():
    env = start_at(street([0, 1000, 2000], [(0, 1, 2)]), [0])
    step(env, HOLD)
    step(env, WEST)
    seen, masks, cost_s = step(env)
    assert (masks, cost_s) == ([[1, 0, 0, 0, 0, 0]], [0])
    assert seen[0, BUSY_FOR] == pytest.approx(170 / (170 + 600))
    assert seen[0, PLACE][0] == 1
    assert seen[0, REQUESTS_AROUND] == pytest.approx([0, 0, 0, 1 / (1 + 5)])


def test_each_pays_for_its_own_distance_up_to_a_match():
    city = street([0, 1000, 8000, 9000], [(4, 1, 0)])
    _, _, cost_s = step(start_at(city, [0, 2]), EAST, EAST)
    assert cost_s == pytest.approx([30 * 0.04, 30 * 0.1])


@pytest.mark.parametrize("radius_m", [300, 1000])
def test_neighbours_against_a_plain_count(radius_m):
    env = parallel_env(city=random_town(3), fleet_size=30, radius_m=radius_m, decision_period_s=420)
    env.reset(seed=0)
    seen = step(env, *np.random.default_rng(0).integers(6, size=30))[0]
    sim, node_xy_m = env._single.sim, env.city.roads.xy_m
    idle = sim.vehicles["state"] == IDLE
    xy_m = locate_fleet(sim).xy_m + env.scenario.corner_m
    rides = sim.requests[(sim.requests["vehicle"] >= 0) & np.isnan(sim.requests["dropped_s"])]
    xy_m[rides["vehicle"]] = node_xy_m[rides["destination"]]
    recent = (sim.requests["issued_s"] >= 120) & (sim.requests["issued_s"] < 420)
    assert 0 < idle.sum() < 30

    def count(offsets_m):
        east_m, north_m = offsets_m[np.hypot(*offsets_m.T) <= 2 * radius_m].T
        quarter = np.round(np.arctan2(east_m, north_m) / (np.pi / 2)).astype(int) % 4
        return np.bincount(quarter, minlength=4)

    for index, here_m in enumerate(xy_m):
        others = count(xy_m[idle & (np.arange(30) != index)] - here_m)
        riders = count(node_xy_m[sim.requests["origin"][recent]] - here_m)
        assert seen[index, IDLE_AROUND] == pytest.approx(others / (others + 3))
        assert seen[index, REQUESTS_AROUND] == pytest.approx(riders / (riders + 5))
