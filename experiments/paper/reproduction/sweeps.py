"""Figs. 6, 10 and 13: a result against a setting."""

from matplotlib.lines import Line2D

from amod_gym.base.statistics import mean_interval

from . import published
from .study import AXIS_LABELS, LOOKS, SCALES

BALANCES = [0.0, 0.25, 0.5, 0.75, 1.0]
FLEET_SIZES = [50, 75, 100, 125, 150, 175, 200, 225]
BANDS = [(0.1, 0.9), (0.25, 0.75)]
CONTROL_PERIODS_S = [10, 30, 60, 120, 180, 240, 300]
REFERENCES = range(30, 121, 10)


def figure_6(study):
    sweep = {"od_balance": BALANCES, "fleet_size": FLEET_SIZES}
    episodes = study.evaluate("fig-6", ["cvr", "do-nothing"], sweep=sweep)
    figure = study.figure("Fig. 6: balance γ and fleet size", 12, 7.5)
    grid = figure.subplots(3, len(BALANCES), sharex=True, sharey="row")
    for (policy, balance), runs in episodes.groupby(["policy", "od_balance"]):
        for ax, metric in zip(grid[:, BALANCES.index(balance)], AXIS_LABELS, strict=True):
            _draw_bands(ax, runs, metric, *LOOKS[policy])
    for (policy, balance, fleet_size), read in published.FIGURE_6.iterrows():
        for ax, (metric, value) in zip(
            grid[:, BALANCES.index(balance)], read.items(), strict=False
        ):
            ax.plot(fleet_size, value * SCALES.get(metric, 1), "o", c=LOOKS[policy][1], mfc="white")
    for top, bottom, balance in zip(grid[0], grid[-1], BALANCES, strict=True):
        top.set_title(f"γ = {balance:g}")
        bottom.set_xlabel("Vehicles")
    for ax, label in zip(grid[:, 0], AXIS_LABELS.values(), strict=True):
        ax.set_ylabel(label)
    paper = Line2D([], [], marker="o", c="black", mfc="white", ls="", label="The paper's mean")
    figure.legend(
        handles=[*grid[0, 0].get_legend_handles_labels()[0], paper],
        title="Lines are means; bands hold the middle 50 % and 80 % of runs",
        loc="outside lower center",
        ncols=3,
    )
    study.save("fig-6", figure)
    _report_figure_6(study, published.figure_6_errors(episodes) * [100, 1])


def _draw_bands(ax, runs, metric, label, colour):
    values = (runs[metric] * SCALES.get(metric, 1)).groupby(runs["fleet_size"])
    ax.plot(values.mean(), color=colour, label=label)
    for low, high in BANDS:
        edges = values.quantile(low), values.quantile(high)
        ax.fill_between(FLEET_SIZES, *edges, color=colour, alpha=0.18, linewidth=0)
    ax.grid(visible=True, alpha=0.3)


def _report_figure_6(study, errors):
    fleets = errors.index.unique("fleet_size")
    rows = [["γ", *(f"{what}, {n} vehicles" for what in ("Completion", "Wait") for n in fleets)]]
    for balance, part in errors.groupby("od_balance"):
        pairs = [part.xs(n, level="fleet_size")[metric] for metric in errors for n in fleets]
        rows.append([f"{balance:g}", *(" / ".join(map("{:+.1f}".format, pair)) for pair in pairs)])
    points, wait_s = errors.abs().mean()
    remark = f"Each cell is CVR / Do-nothing. Mean error: {points:.1f} points and {wait_s:.1f} s."
    study.report("Fig. 6: ours less the paper's, in points and seconds", rows, remark)


def figure_10(study):
    policies = list(published.TABLE_2.index)
    episodes = study.evaluate("fig-10", policies, sweep={"control_period_s": CONTROL_PERIODS_S})
    figure = study.figure("Fig. 10: the control period", 12, 3.8)
    for ax, (metric, axis_label) in zip(figure.subplots(1, 3), AXIS_LABELS.items(), strict=True):
        for policy, runs in episodes.groupby("policy", sort=False):
            values = (runs[metric] * SCALES.get(metric, 1)).groupby(runs["control_period_s"])
            means, margins = zip(*values.apply(mean_interval), strict=True)
            label, colour = LOOKS[policy]
            ax.errorbar(CONTROL_PERIODS_S, means, margins, fmt=".-", color=colour, label=label)
        ax.set(xlabel="Control period, s", ylabel=axis_label)
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    study.save("fig-10", figure)


def figure_13(study):
    episodes = study.evaluate("fig-13", {str(y): f"cvr-pi:y_ref={y}" for y in REFERENCES})
    metrics = ["mean_system_time_s", "active_idle_km"]
    means = episodes.groupby("policy", sort=False)[metrics].mean().set_axis(REFERENCES)
    scaled = (means - means.min()) / (means.max() - means.min())
    theta = scaled.sum(axis=1)  # Appendix B
    figure = study.figure("Fig. 13: tuning CVR-PI", 7, 4)
    ax = figure.subplots()
    ax.plot(theta, "o-", color="black", label="θ, their sum")
    ax.plot(scaled[metrics[0]], ".--", label="System time, scaled")
    ax.plot(scaled[metrics[1]], ".--", label="Active idle distance, scaled")
    ax.set(xlabel="$y_{ref}$", xticks=REFERENCES)
    ax.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3)
    study.save("fig-13", figure)
    rows = [
        ["y_ref", *REFERENCES],
        ["System time, s", *means[metrics[0]].map("{:.1f}".format)],
        ["Active idle, km", *means[metrics[1]].map("{:.0f}".format)],
        ["θ", *theta.map("{:.2f}".format)],
    ]
    study.report("Fig. 13: tuning CVR-PI", rows, f"θ is least at y_ref = {theta.idxmin()}.")
