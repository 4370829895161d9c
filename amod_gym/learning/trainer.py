"""The training loop: learn from a day, save a checkpoint, and now and then validate."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch

from .. import __version__
from ..base.errors import warn_ignored
from ..base.progress import progress_bar
from ..base.statistics import paired_difference
from .agent import Agent, format_agent
from .curve import Point, best_point
from .folder import Folder
from .models import episodes_played, export, learn_a_day, new_model
from .recipes import Job
from .training_env import TrainingEnv
from .vec_env import SB3VecEnv

DAYS_PER_VALIDATION = 10


def run_job(
    job: Job, out: Path, progress: bool | None, report: Callable[[Point], object]
) -> list[Point]:
    """Do what is left of the job, and return its whole curve. ``report`` sees each point."""
    folder = Folder(out, job.identity)
    with ExitStack() as stack:
        options: dict[str, Any] = {"num_threads": job.threads, "max_episode_steps": None}
        venv = SB3VecEnv(job.env_spec, job.num_envs, city=job.city, **options, **job.settings)
        if job.env_spec.max_episode_steps:
            warn_ignored("max_episode_steps has no effect: this training plays whole days.")
        stack.callback(venv.close)
        folder.refuse_other_trainings()  # before the wait for the first validation
        env = TrainingEnv(
            venv, replays=job.algo != "ppo", distance_rebate=job.recipe.distance_rebate
        )
        stack.enter_context(folder.held())
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(1)  # networks this small gain nothing from more
        trainer = _Trainer(job, env, folder)
        for point in trainer.curve:
            report(point)
        while not trainer.curve or trainer.curve[-1].episodes < job.episodes:
            if trainer.curve:
                trainer.learn(progress)
            report(trainer.validate())
    return trainer.curve


class _Trainer:
    def __init__(self, job: Job, env: TrainingEnv, folder: Folder) -> None:
        self.job, self.env, self.folder = job, env, folder
        self.model = new_model(job, env)
        self.curve = folder.restore(self.model)
        self._save_checkpoint()  # first of all, since it is what marks the folder as this job's

    @property
    def episodes(self) -> int:
        return episodes_played(self.model, self.env)

    def learn(self, progress: bool | None) -> None:
        """Train until the next validation is due."""
        job, size = self.job, self.job.num_envs
        due = min(self.curve[-1].episodes + DAYS_PER_VALIDATION * size, job.episodes)
        days, done = job.episodes // size, self.episodes // size
        with progress_bar(f"Batches of {size} episodes", days, done, show=progress) as advance:
            while self.episodes < due:
                learn_a_day(self.model, job, self.env)
                self._save_checkpoint()
                advance()

    def validate(self) -> Point:
        """Add a point to the curve, and keep the agent if it is the best so far."""
        costs_s = self.env.validate(export(self.model, self.env).act).costs_s
        gap = paired_difference(costs_s, self.env.coverage_costs_s)
        steps = self.model.num_timesteps
        point = Point(self.episodes, steps, float(costs_s.mean()), gap.mean, gap.margin)
        self.curve.append(point)
        if best_point(self.curve) is point:
            self.folder.save_best(self.model, self._agent_text())
        title = f"{self.job.algo.upper()}, {self.env.settings.action_mode}: {self.job.city.name}"
        self.folder.save_curve(self.curve, title)
        self._save_checkpoint()
        return point

    def _save_checkpoint(self) -> None:
        self.folder.save_checkpoint(self.model, self._agent_text(), self.curve)

    def _agent_text(self) -> str:
        job = self.job
        training = {
            "amod-gym": __version__,
            "algo": job.algo,
            "env_id": job.env_spec.id,
            "city": {"name": job.city.name, "fingerprint": job.city.fingerprint},
            "settings": job.settings,
            "seed": job.seed,
            "num_envs": job.num_envs,
            "episodes": self.episodes,
        }
        return format_agent(Agent(export(self.model, self.env), job.agent_settings), training)
