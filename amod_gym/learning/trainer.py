"""The training loop: learn from a day, save a checkpoint, and now and then validate."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import torch

from .. import __version__
from ..base.errors import warn_ignored
from ..base.progress import progress_bar
from ..base.statistics import paired_difference
from .agent import format_agent
from .curve import Point
from .folder import Folder
from .models import AnyEnv, episodes_played, export, learn_a_day, new_model
from .places.training_env import PlacesEnv
from .places.worlds import World
from .recipes import Job
from .training_env import TrainingEnv
from .vec_env import SB3VecEnv


def run_job(
    job: Job, out: Path, progress: bool | None, report: Callable[[Point], object]
) -> list[Point]:
    """Do what is left of the job, and return its whole curve. ``report`` sees each point."""
    folder = Folder(out, job.identity)
    with ExitStack() as stack:
        if job.env_spec.max_episode_steps:
            warn_ignored("max_episode_steps has no effect: this training plays whole days.")
        folder.refuse_other_trainings()  # before the wait for the first validation
        env = _open_env(job, stack)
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


def _open_env(job: Job, stack: ExitStack) -> AnyEnv:
    if job.settings["action_mode"] == "targets":
        of_id = {name: value for name, value in job.env_spec.kwargs.items() if name != "city"}
        world = None if job.any_city else World(job.city, of_id | job.settings)
        return stack.enter_context(closing(PlacesEnv(world, job.num_envs, job.seed, job.threads)))
    options: dict[str, Any] = {"num_threads": job.threads, "max_episode_steps": None}
    venv = SB3VecEnv(job.env_spec, job.num_envs, city=job.city, **options, **job.settings)
    stack.callback(venv.close)
    return TrainingEnv(venv, replays=job.algo != "ppo", distance_rebate=job.recipe.distance_rebate)


class _Trainer:
    def __init__(self, job: Job, env: AnyEnv, folder: Folder) -> None:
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
        due = min(self.curve[-1].episodes + job.recipe.days_per_validation * size, job.episodes)
        days, done = job.episodes // size, self.episodes // size
        with progress_bar(f"Batches of {size} episodes", days, done, show=progress) as advance:
            while self.episodes < due:
                learn_a_day(self.model, job, self.env)
                self._save_checkpoint()
                advance()

    def validate(self) -> Point:
        """Add a point to the curve, and keep the agent if it is the best so far."""
        costs_s = self.env.validation_costs_s(export(self.model, self.env).act)
        gap = paired_difference(costs_s, self.env.coverage_costs_s)
        steps = self.model.num_timesteps
        point = Point(self.episodes, steps, float(costs_s.mean()), gap.mean, gap.margin)
        self.curve.append(point)
        if (kept := self.job.kept(self.curve)) is point:
            self.folder.save_best(self.model, self._agent_text())
        place = "made-up cities" if self.job.any_city else self.job.city.name
        title = f"{self.job.algo.upper()}, {self.job.settings['action_mode']}: {place}"
        self.folder.save_curve(self.curve, kept, title)
        self._save_checkpoint()
        return point

    def _save_checkpoint(self) -> None:
        self.folder.save_checkpoint(self.model, self._agent_text(), self.curve)

    def _agent_text(self) -> str:
        job = self.job
        city = {"name": job.city.name, "fingerprint": job.city.fingerprint}
        place = {"any_city": True} if job.any_city else {"env_id": job.env_spec.id, "city": city}
        training = {
            "amod-gym": __version__,
            "algo": job.algo,
            **place,
            "settings": job.settings,
            "seed": job.seed,
            "num_envs": job.num_envs,
            "episodes": self.episodes,
        }
        return format_agent(export(self.model, self.env), job.agent_settings, training)
