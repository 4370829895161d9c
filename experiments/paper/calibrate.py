"""Score the model's free parameters against the paper, on seeds that no result is reported on.

    amod city fetch shenzhen
    python experiments/paper/calibrate.py

Each parameter is moved in turn from the shipped value. The score uses Fig. 6 and Do-nothing's
rows of Tables II and III, and nothing else: the mean errors, in units of 3 points and of 10 s.
"""

import argparse
import sys

import pandas as pd
from reproduction import published

import amod_gym
from amod_gym.city import shenzhen

FIRST_SEED = 1000
TRIALS = [
    {},
    *({"trip_decay_m": shenzhen.TRIP_DECAY_M + change_m} for change_m in (-450, 450)),
    *({"demand_concentration": power} for power in (1.0, 1.4, 1.9)),
    *({"match_retry_s": period_s} for period_s in (1, 30)),
]
SWEEP = {name: published.FIGURE_6.index.unique(name) for name in ("od_balance", "fleet_size")}
UNITS = pd.Series({"completion_rate": 0.03, "mean_wait_s": 10})


def errors(settings, seeds, jobs):
    episodes = amod_gym.evaluate(
        ["cvr", "do-nothing"], "AMoD-ShenzhenRoads-v0", seeds, sweep=SWEEP, jobs=jobs, **settings
    )
    figure = published.figure_6_errors(episodes).abs().mean()
    tabled = episodes.query("policy == 'do-nothing' and od_balance == 0.5 and fleet_size == 150")
    paper = (published.TABLE_2.loc["do-nothing"] + published.TABLE_3.loc["do-nothing"]) / 2
    row = tabled[UNITS.index].mean() - paper[UNITS.index]
    return {
        "Fig. 6, points": 100 * figure["completion_rate"],
        "Fig. 6, s": figure["mean_wait_s"],
        "Do-nothing, points": 100 * row["completion_rate"],
        "Do-nothing, s": row["mean_wait_s"],
        "score": ((figure + row.abs()) / UNITS).sum(),
    }


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int, help="default: one a core")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    try:
        rows = {str(trial or "shipped"): errors(trial, seeds, arguments.jobs) for trial in TRIALS}
    except amod_gym.AmodError as error:
        sys.exit(str(error))
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
