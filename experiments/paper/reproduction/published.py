"""The figures that Zhu et al. published."""

import pandas as pd

COLUMNS = ["completion_rate", "mean_wait_s", "mean_system_time_s", "active_idle_km"]

HELLINGER = {0: 0.2840, 0.25: 0.2391, 0.5: 0.1929, 0.75: 0.1421, 1: 0.0773}  # by γ


def _table(rows):
    columns = COLUMNS[: len(next(iter(rows.values())))]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


TABLE_2 = _table(
    {
        "cvr-graph": (0.827, 125.7, 181.9),
        "cvr": (0.827, 127.4, 183.1),
        "lp": (0.808, 150.8, 208.1),
        "do-nothing": (0.723, 157.6, 238.5),
    }
)

TABLE_3 = _table(
    {
        "cvr": (0.826, 127.0, 183.2, 4804.8),
        "cvr-pi": (0.824, 139.4, 194.2, 2314.7),
        "cvr-alpha:alpha=0.2": (0.822, 132.5, 188.9, 3890.1),
        "cvr-alpha:alpha=0.4": (0.809, 135.5, 195.5, 2960.0),
        "cvr-alpha:alpha=0.6": (0.801, 137.6, 199.7, 2031.6),
        "cvr-alpha:alpha=0.8": (0.786, 146.5, 211.5, 1047.5),
        "do-nothing": (0.731, 155.1, 234.5, 0.0),
    }
)

# Read off the plot, to about one point or second.
FIGURE_6 = _table(
    {
        ("cvr", 0.0, 50): (0.25, 191),
        ("cvr", 0.0, 100): (0.47, 173),
        ("cvr", 0.0, 150): (0.625, 148),
        ("cvr", 0.5, 50): (0.355, 193),
        ("cvr", 0.5, 100): (0.655, 163),
        ("cvr", 0.5, 150): (0.81, 125),
        ("cvr", 1.0, 50): (0.56, 187),
        ("cvr", 1.0, 100): (0.87, 126),
        ("cvr", 1.0, 150): (0.99, 81),
        ("do-nothing", 0.0, 50): (0.19, 196),
        ("do-nothing", 0.0, 100): (0.34, 182),
        ("do-nothing", 0.0, 150): (0.45, 168),
        ("do-nothing", 0.5, 50): (0.32, 197),
        ("do-nothing", 0.5, 100): (0.555, 182),
        ("do-nothing", 0.5, 150): (0.695, 161),
        ("do-nothing", 1.0, 50): (0.54, 189),
        ("do-nothing", 1.0, 100): (0.845, 148),
        ("do-nothing", 1.0, 150): (0.96, 116),
    }
)
FIGURE_6.index = pd.MultiIndex.from_tuples(
    FIGURE_6.index, names=["policy", "od_balance", "fleet_size"]
)


def figure_6_errors(episodes):
    """Return our means less the paper's, for each value read off Fig. 6."""
    means = episodes.groupby(FIGURE_6.index.names)[list(FIGURE_6)].mean()
    return means.loc[FIGURE_6.index] - FIGURE_6
