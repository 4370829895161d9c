import gymnasium as gym
import numpy as np
import pytest
from towns import make, play, random_town, start_at, street

from amod_gym import AmodError
from amod_gym.envs.summary import Feature
from amod_policies import CVR, CVRPI, LP, CVRAlpha, CVRGraph, DoNothing


def on_stand_in(policy):
    return play(gym.make("AMoD-Shenzhen-v0", **policy.env_kwargs), policy)


@pytest.mark.parametrize(
    ("policy", "same"),
    [
        (CVRAlpha(0), CVR()),
        (CVRAlpha(0, coverage="graph"), CVRGraph()),
        (CVRAlpha(1), DoNothing()),
        (CVRPI(y_quiet=1000, coverage="graph"), DoNothing()),
    ],
)
def test_limiting_cases_are_exact(policy, same):
    assert on_stand_in(policy) == on_stand_in(same)


@pytest.mark.parametrize(("alpha", "held"), [(0.1, 1), (0.3, 3), (0.39, 3), (0.6, 6), (0.7, 7)])
def test_alpha_holds_the_floor_of_its_share(alpha, held):
    policy = CVRAlpha(alpha)
    env = make(random_town(0), demand_per_hour=0, **policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    env.step(policy.act(observation))
    assert env.unwrapped.time_series()["held"].iloc[-1] == held


@pytest.mark.parametrize(
    ("fleet_size", "falling"), [(150, [125, 84, 27]), (15, [12, 8, 2]), (1530, [1279, 860, 275])]
)
def test_pi_follows_equations_24_to_26_in_proportion_to_the_fleet(fleet_size, falling):
    policy = CVRPI()
    env = make(random_town(0), fleet_size=fleet_size, speed_kmh=30, decision_period_s=300)
    env.reset(seed=0)
    policy.reset(env)

    def act(y):
        observation = np.zeros(len(Feature))
        observation[Feature.RECENT_WAIT] = y**2 / 150 / 300  # all are busy
        return policy.act(observation)

    # Of 150, an error of −41 takes 8.2 + 16.4, then 8.2 + 32.8, 8.2 + 49.2, and then goes past 0.
    counts = [act(y) for y in (0, 89, 101, 101, 101, 101, 101, 50, 101)]
    assert counts == [fleet_size, fleet_size, *falling, 0, 0, fleet_size, 0]
    assert policy.error_sum == pytest.approx(-123), "no wind-up at the bound"


def test_lp_minimises_the_total_distance_and_leaves_the_rest_alone():
    # Greedy would give the first rider the vehicle at 9 km, and drive 4 + 15 km, not 5 + 6.
    city = street([0, 5000, 9000, 15_000, 40_000], [(0, 1, 0), (0, 3, 0)])
    policy = LP()
    env = start_at(city, [0, 2, 4], **policy.env_kwargs)
    policy.reset(env)
    carry_on, orders = [policy.carry_on] * 3, []
    for _ in range(7):
        observation, *_ = env.step(carry_on)
        orders.append(policy.act(observation).tolist())
    assert orders == [[1, 3, policy.carry_on]] * 6 + [carry_on]  # they cancel at 60 s


def test_a_policy_refuses_the_wrong_environment():
    env = make(random_town(0))
    env.reset(seed=0)
    with pytest.raises(AmodError, match=r"CVRGraph needs coverage='graph'.*env_kwargs"):
        CVRGraph().reset(env)


@pytest.mark.parametrize("alpha", [-0.1, 60, "half", float("nan")])
def test_a_bad_parameter_is_refused(alpha):
    with pytest.raises(AmodError, match="alpha must be a number from 0 to 1"):
        CVRAlpha(alpha)
