"""Draw the README's picture: where riders go unserved on AMoD-Manhattan-v0.

    amod city fetch manhattan
    python experiments/manhattan/picture.py

It shows simulated requests by hexagon and no streets, since the roads are not ours to ship.
"""

import runpy
from pathlib import Path

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.ticker import PercentFormatter

from amod_gym.base.files import atomic_path
from amod_policies import CVR, DoNothing, Planner

DOCS = runpy.run_path(str(Path(__file__).parents[1] / "pages.py"))["DOCS"]
POLICIES = {"do-nothing": DoNothing, "cvr": CVR, "planner": Planner}
SEEDS = 30
UPRIGHT = np.exp(1j * np.radians(29))  # the avenues run this far east of north
HEXAGON_KM = 0.45


def requests(policy):
    env = gym.make("AMoD-Manhattan-v0", **policy.env_kwargs)
    tables = []
    for seed in range(SEEDS):
        observation, done = env.reset(seed=seed)[0], False
        policy.reset(env, seed=seed)
        while not done:
            observation, _, done, _, _ = env.step(policy.act(observation))
        tables.append(env.unwrapped.request_table())
    return pd.concat(tables)


def hexagons(ax, table, values, **style):
    km = (table["origin_x_m"] + 1j * table["origin_y_m"]).to_numpy() * UPRIGHT / 1000
    across, along = np.ptp(km.real) / HEXAGON_KM, np.ptp(km.imag) / HEXAGON_KM / np.sqrt(3)
    ax.set(aspect="equal", ylim=(km.imag.min() - 0.5, np.quantile(km.imag, 0.998)))
    ax.axis("off")
    grid = round(across), round(along)
    return ax.hexbin(km.real, km.imag, values, gridsize=grid, mincnt=SEEDS, ec="w", lw=0.3, **style)


def main():
    tables = {name: requests(policy()) for name, policy in POLICIES.items()}
    figure, axes = plt.subplots(1, 4, figsize=(8, 5.6), layout="constrained")
    table = tables["do-nothing"]
    each = np.full(len(table), 1 / SEEDS)
    demand = hexagons(axes[0], table, each, reduce_C_function=sum, cmap="Blues", norm=LogNorm(0.5))
    axes[0].set_title("Manhattan\n17:00 to 21:00")
    bar = {"location": "bottom", "shrink": 0.9, "pad": 0}
    figure.colorbar(demand, label="Requests an evening", format="%g", aspect=10, **bar)
    for ax, (name, table) in zip(axes[1:], tables.items(), strict=True):
        cancelled = table["cancelled_s"].notna()
        unserved = hexagons(ax, table, cancelled, cmap="YlOrRd", vmin=0, vmax=1)
        ax.set_title(f"{name}\nserves {1 - cancelled.mean():.0%}")
    label = "Riders who get no vehicle"
    figure.colorbar(
        unserved, ax=axes[1:], label=label, format=PercentFormatter(1), aspect=32, **bar
    )
    with atomic_path(DOCS / "images/manhattan.png") as path:
        figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main()
