"""Against another simulator's results on its own network."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


def test_all_sixteen_runs_agree_with_fleetpy(real_data, monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)
    script, folder = runpy.run_path(str(EXPERIMENTS / "fleetpy.py")), real_data / "fleetpy"
    city, runs = script["read_city"](folder), pd.read_csv(folder / "results.csv")
    assert len(runs) == 16
    for theirs in runs.to_dict("records"):
        ours, same = script["play"](city, folder, theirs["config"], theirs["fleet_size"])
        assert same.all() or theirs["config"] == "pool", theirs
        assert ours["served"] == pytest.approx(theirs["served"], abs=15)
        assert ours["shared_share"] == pytest.approx(theirs["shared_share"], abs=0.03)
        assert ours["empty_km"] == pytest.approx(theirs["empty_km"], rel=0.04)
        for name in ("mean_wait_s", "mean_ride_s", "occupied_km"):
            assert ours[name] == pytest.approx(theirs[name], rel=0.02)
