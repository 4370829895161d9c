"""Train an agent from Python."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from ..city.catalogue import CityLike
from .curve import tabulate
from .extra import require_sb3
from .recipes import make_job


def train(
    out: str | os.PathLike[str],
    algo: str = "ppo",
    env_id: str | None = None,
    *,
    city: CityLike | None = None,
    any_city: bool = False,
    episodes: int | None = None,
    seed: int = 0,
    num_envs: int = 32,
    jobs: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Train an agent into the folder ``out``, and return its learning curve.

    The arguments are those of ``amod train``. After a stop, the same call does what is left.
    """
    require_sb3("Training")
    job = make_job(
        algo,
        env_id,
        city,
        settings,
        seed=seed,
        num_envs=num_envs,
        episodes=episodes,
        jobs=jobs,
        any_city=any_city,
    )

    from .trainer import run_job

    curve = run_job(job, Path(out).expanduser(), progress, report=lambda _: None)
    return tabulate(curve, job.kept(curve))
