"""Measure the policies that go past the paper, on real roads and seeds 0 to 29.

    python experiments/planner.py gains                    # the planner against CVR and CVR-graph
    python experiments/planner.py front                    # its front against CVR-α's
    python experiments/planner.py cost                     # CPU time, against CVR's
    python experiments/planner.py day --manhattan DIR      # a replayed day, 5,000 vehicles, seed 0
    python experiments/planner.py surge moving compliance  # the harder conditions

It needs `amod city fetch` for both cities. Tables are printed; --write also puts them into docs/.
"""

import argparse
import sys
import time

import numpy as np
from matplotlib.figure import Figure
from pages import DOCS, rewrite, table

import amod_gym
from amod_gym.base.files import atomic_path
from amod_gym.base.statistics import mean_interval, paired_difference
from amod_gym.envs.episodes import make_env, run_episode
from amod_gym.harness.loading.specs import load_policy
from amod_gym.harness.results.measures import MEASURES

ENV_ID = "AMoD-ShenzhenRoads-v0"
MANHATTAN_ID = "AMoD-Manhattan-v0"
TIME, DISTANCE, SERVED = "mean_system_time_s", "rebalancing_km", "completion_rate"
FLEETS = (150, 225)
THRIFTY_PRICE = 80
THRIFTY = f"planner:price_s_per_km={THRIFTY_PRICE}"
PRICES = (15, 30, 50, 80, 120, 200, 400)
ALPHAS = (0, 0.2, 0.4, 0.6, 0.8, 1)
SURGE_PER_HOUR = 300
TIMED_SEEDS = 10


def play(given, policies, env_id=ENV_ID, **settings):
    """Return each policy's episodes, in order of seed."""
    episodes = amod_gym.evaluate(policies, env_id, given.seeds, jobs=given.jobs, **settings)
    return {policy: episodes[episodes["policy"] == policy] for policy in policies}


def mean(episodes, metric=TIME):
    return MEASURES[metric].format(*mean_interval(episodes[metric]))


def change(episodes, baseline, metric=TIME):
    """Return the paired difference and its margin, in per cent of the baseline's mean."""
    gap, margin, _ = paired_difference(episodes[metric], baseline[metric])
    scale = 100 / baseline[metric].mean()
    return f"{gap * scale:+.1f} ± {margin * scale:.1f} %"


def gains(given):
    """The planner against whichever of CVR and CVR-graph has the lower system time."""
    scenarios = {
        "150 vehicles": {},
        "225 vehicles": {"fleet_size": 225},
        "γ = 0": {"od_balance": 0},
        "γ = 1": {"od_balance": 1},
        "Manhattan": {"env_id": MANHATTAN_ID},
    }
    rows, metrics = [], (TIME, DISTANCE)
    for name, settings in scenarios.items():
        runs = play(given, ["cvr", "cvr-graph", "planner", THRIFTY], **settings)
        better = min("cvr", "cvr-graph", key=lambda policy: runs[policy][TIME].mean())
        planner, rival = runs["planner"], runs[better]
        own = [f"{mean(planner, each)} ({change(planner, rival, each)})" for each in metrics]
        thrifty = ", ".join(change(runs[THRIFTY], rival, each) for each in metrics)
        rows.append([name, f"`{better}`", mean(planner, SERVED), *own, thrifty])
    titles = [MEASURES[each].title for each in (SERVED, *metrics)]
    return table(["Scenario", "Against", *titles, f"Both, at price {THRIFTY_PRICE}"], rows)


def front(given):
    curves = {
        "Planner, by price in s/km": ("planner:price_s_per_km={}", PRICES),
        "CVR-α, by α": ("cvr-alpha:alpha={}", ALPHAS),
        "CVR-α on the graph": ("cvr-alpha:alpha={},coverage=graph", ALPHAS),
    }
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    rows = {}
    for ax, fleet_size in zip(figure.subplots(1, 2, sharey=True), FLEETS, strict=True):
        for label, (spec, values) in curves.items():
            runs = play(given, [spec.format(value) for value in values], fleet_size=fleet_size)
            _draw_curve(ax, label, values, runs.values())
            for policy, episodes in runs.items():
                if policy.startswith("planner"):
                    cells = [mean(episodes), mean(episodes, DISTANCE)]
                    rows.setdefault(policy, [policy.partition("=")[2]]).extend(cells)
        ax.set(title=f"{fleet_size} vehicles", xlabel=MEASURES[DISTANCE].title, ylim=(0, 260))
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel(MEASURES[TIME].title)
    figure.axes[0].legend(frameon=False, loc="lower left")
    if given.write:
        with atomic_path(DOCS / "images" / "planner-front.png") as path:
            figure.savefig(path)
    titles = [f"{MEASURES[metric].title}, {n}" for n in FLEETS for metric in (TIME, DISTANCE)]
    return table(["`price_s_per_km`", *titles], rows.values())


def _draw_curve(ax, label, values, runs):
    km, km_margin = np.transpose([mean_interval(episodes[DISTANCE]) for episodes in runs])
    time_s, margin_s = np.transpose([mean_interval(episodes[TIME]) for episodes in runs])
    bars = ax.errorbar(km, time_s, margin_s, km_margin, marker="o", markersize=3, label=label)
    if "," in label:
        style = {"textcoords": "offset points", "fontsize": 8, "color": bars[0].get_color()}
        offset = (-12, -13) if label.startswith("Planner") else (2, 7)
        for value, point in zip(values, zip(km, time_s, strict=True), strict=True):
            ax.annotate(f"{value:g}", point, offset, **style)


def cost(given):
    """The median CPU time of an episode, resets included. The two policies take turns."""
    rows = []
    for fleet_size in FLEETS:
        policies = [load_policy("cvr"), load_policy("planner")]
        pairs = [(make_env(policy, ENV_ID, fleet_size=fleet_size), policy) for policy in policies]
        times_s = [[_cpu_s(*pair, seed) for pair in pairs] for seed in range(TIMED_SEEDS)]
        cvr_s, planner_s = np.median(times_s, axis=0)
        rows.append([fleet_size, f"{cvr_s:.2f}", f"{planner_s:.2f}", f"{planner_s / cvr_s:.1f}"])
    return table(["Vehicles", "`cvr` (s)", "`planner` (s)", "Ratio"], rows)


def _cpu_s(env, policy, seed):
    started_s = time.process_time()
    run_episode(env, policy, seed)
    return time.process_time() - started_s


def day(given):
    policies = ["planner", "mpc", "zone-lp", "cvr", "do-nothing"]
    metrics = ("cost_s", SERVED, DISTANCE)
    episodes = amod_gym.evaluate(
        policies, seeds=1, city=given.manhattan, jobs=given.jobs, replay=True, fleet_size=5000
    )
    rows = [
        [f"`{row['policy']}`", *(MEASURES[each].format(row[each]) for each in metrics)]
        for row in episodes.to_dict("records")
    ]
    return table(["Policy", *(MEASURES[each].title for each in metrics)], rows)


def surge(given):
    """With the larger fleet, since the leaderboard has a surge with the paper's."""
    scenarios = {
        f"{FLEETS[-1]} vehicles, surge {rate}": {"fleet_size": FLEETS[-1], "surge_per_hour": rate}
        for rate in (0, SURGE_PER_HOUR)
    }
    return _against_cvr(given, ["cvr-adaptive", "planner"], scenarios)


def compliance(given):
    scenarios = {
        f"Share {share:g}, probability {probability:g}": {
            "noncompliant_share": share,
            "compliance_probability": probability,
        }
        for share, probability in ((0.5, 0.5), (1, 0.5), (0.5, 0))
    }
    return _against_cvr(given, ["zone-lp", "planner"], scenarios)


def moving(given):
    settings = {"env_id": MANHATTAN_ID, "moving_demand": True}
    return _against_cvr(given, ["cvr-adaptive", "planner"], {"Manhattan, by period": settings})


def _against_cvr(given, policies, scenarios):
    rows = []
    for name, settings in scenarios.items():
        runs = play(given, ["cvr", *policies], **settings)
        cvr = runs.pop("cvr")
        rows.append([name, mean(cvr), *(change(run, cvr) for run in runs.values())])
    return table(["", "`cvr` (s)", *(f"`{policy}`" for policy in policies)], rows)


PAGES = {
    "results/planner.md": (gains, front, cost, day),
    "guides/conditions.md": (surge, compliance, moving),
}


def main():
    parts = {part.__name__: (part, DOCS / page) for page, held in PAGES.items() for part in held}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--manhattan", metavar="DIR", help="a city from `amod city build`")
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--jobs", type=int, help="default: one a core")
    parser.add_argument("--write", action="store_true", help="rewrite the tables in docs/")
    given = parser.parse_args()
    if "day" in given.parts and not given.manhattan:
        parser.error("`day` needs --manhattan")
    try:
        for name in given.parts:
            part, page = parts[name]
            text = part(given)
            print(text, end="\n\n", flush=True)
            if given.write and part is not front:  # of which the page has the picture
                rewrite(page, name, text)
    except (amod_gym.AmodError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
