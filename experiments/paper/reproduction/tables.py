"""Tables I, II and III, beside the paper's."""

import numpy as np

from amod_gym.base.statistics import mean_interval

from . import published
from .study import AXIS_LABELS, LOOKS, SCALES

HEADINGS = AXIS_LABELS | {"active_idle_km": "Active idle, km"}


def table_1(study):
    def hellinger(balance):
        (pattern,) = study.env(od_balance=balance).unwrapped.scenario.forecast.patterns
        return np.linalg.norm(pattern.origin_p**0.5 - pattern.destination_p**0.5) / 2**0.5

    rows = [
        ["γ", *published.HELLINGER],
        ["Paper", *(f"{distance:.3f}" for distance in published.HELLINGER.values())],
        ["Ours", *(f"{hellinger(balance):.3f}" for balance in published.HELLINGER)],
    ]
    study.report("Table I: Hellinger distance from origins to destinations", rows)


def table_2(study):
    _compare(study, "table-2", "Table II: the four policies", published.TABLE_2)


def table_3(study):
    _compare(study, "table-3", "Table III: holding some vehicles", published.TABLE_3)


def _compare(study, name, title, paper):
    episodes = study.evaluate(name, {policy: policy for policy in paper.index})
    rows = [["Policy", *(HEADINGS[metric] for metric in paper), "Driven idle, km"]]
    for policy, theirs in paper.iterrows():
        ours = episodes[episodes["policy"] == policy]
        cells = [_cell(metric, ours[metric], theirs[metric]) for metric in paper]
        rows.append([LOOKS[policy][0], *cells, f"{ours['rebalancing_km'].mean():.0f}"])
    study.report(title, rows, "Paper → our mean ± its 95 % interval (the difference).")


def _cell(metric, values, theirs):
    scale, digits = SCALES.get(metric, 1), 0 if metric.endswith("_km") else 1
    (mean, margin), theirs = mean_interval(values * scale), theirs * scale
    text = f"{theirs:.{digits}f} → {mean:.{digits}f} ± {margin:.{digits}f}"
    if metric == "completion_rate":
        return f"{text} ({mean - theirs:+.1f})"
    return f"{text} ({100 * (mean / theirs - 1):+.1f} %)" if theirs else f"0 → {mean:.0f}"
