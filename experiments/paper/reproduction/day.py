"""Fig. 12: the course of the day under each policy of Table III."""

import pandas as pd

from amod_gym.envs.episodes import run_episode
from amod_gym.render.palette import STATE_COLOURS, STATE_LABELS
from amod_policies import CVR, CVRPI, CVRAlpha, DoNothing

from .study import LOOKS

POLICIES = {
    "cvr": CVR(),
    "cvr-pi": CVRPI(),
    **{f"cvr-alpha:alpha={alpha}": CVRAlpha(alpha) for alpha in (0.2, 0.4, 0.6, 0.8)},
    "do-nothing": DoNothing(),
}
STATES = ["held", "active_idle", "assigned", "carrying"]
TOTALS = {
    "active_idle_km": "Active idle distance (the paper's), km",
    "rebalancing_km": "Distance driven idle, km",
    "cancelled": "Cancelled requests",
}


def figure_12(study):
    days = {name: _days(study, policy) for name, policy in POLICIES.items()}
    means = {name: day.groupby("hour").mean() for name, day in days.items()}
    panels = {LOOKS[name][0]: mean for name, mean in means.items()}
    # The mean hides how CVR-PI flips between holding all and none.
    panels["CVR-PI, seed 0 alone"] = days["cvr-pi"].loc[0].set_index("hour")
    figure = study.figure(f"Fig. 12: the mean day of {study.seeds}", 12, 8.5)
    upper, lower = figure.subfigures(2, height_ratios=[5, 3.5])
    _draw_states(upper, panels)
    _draw_totals(lower, means)
    study.save("fig-12", figure)


def _days(study, policy):
    env, days = study.env(policy), {}
    for seed in range(study.seeds):
        run_episode(env, policy, seed)
        days[seed] = env.unwrapped.time_series().assign(hour=lambda day: day["time_s"] / 3600)
    return pd.concat(days)


def _draw_states(figure, panels):
    grid = figure.subplots(2, 4, sharex=True, sharey=True)
    colours, labels = ([looks[s] for s in STATES] for looks in (STATE_COLOURS, STATE_LABELS))
    for ax, (title, day) in zip(grid.flat, panels.items(), strict=True):
        ax.stackplot(day.index, day[STATES].T, colors=colours, labels=labels)
        ax.set(title=title, xlabel="Hours", ylabel="Vehicles", xticks=range(4))
        ax.margins(0)
        ax.label_outer()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_totals(figure, means):
    for ax, (column, title) in zip(figure.subplots(1, 3), TOTALS.items(), strict=True):
        for name, day in means.items():
            label, colour = LOOKS[name]
            ax.plot(day[column], ":" if "alpha" in name else "-", color=colour, label=label)
        ax.set(title=title, xlabel="Hours", xticks=range(4))
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=len(means))
