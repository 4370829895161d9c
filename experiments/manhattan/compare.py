"""Set the days that AMoD-Manhattan-v0 draws beside the real day that it was fitted to.

    amod city fetch manhattan
    python experiments/manhattan/compare.py real-day

real-day is the city that fit.py takes. This rewrites a table and a figure in the docs.
"""

import argparse
import runpy
from pathlib import Path

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import amod_gym
from amod_gym.base.files import atomic_path
from amod_gym.city import load_city

PAGES = runpy.run_path(str(Path(__file__).parents[1] / "pages.py"))
MANHATTAN = gym.spec("AMoD-Manhattan-v0").kwargs
POLICIES = ["do-nothing", "cvr", "lp"]


def worlds(real):
    """Return the drawn and the real settings of the default evening, and of the whole day."""
    replay = {"city": real, "replay": True}
    evening = MANHATTAN | {"hours": (17, 21), "fleet_size": 600}
    day = MANHATTAN | {"hours": (0, 24), "fleet_size": 5000}
    return {
        "Default evening": (evening, evening | replay | {"replay_share": 0.1}, 10),
        "Whole day": (day | {"demand_scale": 1}, day | replay, 1),
    }


def requests(settings):
    env = gym.make("AMoD-v0", decision_period_s=3600, **settings)
    env.reset(seed=0)
    while not env.step(env.action_space.n - 1)[2]:
        pass
    return env.unwrapped.request_table()


def served(settings, seeds):
    episodes = amod_gym.evaluate(POLICIES, seeds=seeds, **settings)
    return episodes.groupby("policy")["completion_rate"].mean()[POLICIES]


def draw(tables, path):
    figure, axes = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
    panels = (
        ("issued_s", 3600, np.arange(25), "Hour of the day"),
        ("trip_m", 1000, np.arange(0, 10.1, 0.25), "Trip length (km)"),
        ("direct_s", 60, np.arange(41), "Direct time (min)"),
    )
    for ax, (column, unit, bins, label) in zip(axes, panels, strict=True):
        drawn, real = (np.histogram(table[column] / unit, bins)[0] / 1000 for table in tables)
        ax.stairs(real, bins, fill=True, color="0.8", label="Real")
        ax.stairs(drawn, bins, linewidth=1.6, label="Drawn")
        ax.set(xlabel=label, xlim=bins[[0, -1]])
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set(ylabel="Trips (thousands)", xticks=range(0, 25, 6))
    axes[2].legend(frameon=False)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("real_day")
    rows = []
    for name, (*sides, seeds) in worlds(load_city(parser.parse_args().real_day)).items():
        tables = [requests(settings) for settings in sides]
        for side, settings, table in zip(("drawn", "real"), sides, tables, strict=True):
            means = f"{table['trip_m'].mean():,.0f} m", f"{table['direct_s'].mean():.0f} s"
            shares = (f"{100 * share:.1f} %" for share in served(settings, seeds))
            rows.append([f"{name}, {side}", *means, *shares])
    header = ["", "Mean trip", "Direct time", *(f"`{policy}` serves" for policy in POLICIES)]
    text = PAGES["table"](header, rows)
    print(text)
    PAGES["rewrite"](PAGES["DOCS"] / "reference/built-in-cities.md", "manhattan", text)
    draw(tables, PAGES["DOCS"] / "images/manhattan-days.png")


if __name__ == "__main__":
    main()
