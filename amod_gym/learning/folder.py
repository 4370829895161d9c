"""The folder of one training: its best agent, its learning curve and its checkpoint."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from filelock import FileLock, Timeout
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file

from ..base.errors import AmodError
from ..base.files import atomic_path
from ..base.values import format_value
from .agent import AGENT, parse_versioned, reading
from .curve import Point, draw_curve, tabulate

MODEL, CHECKPOINT, CURVE_TABLE, CURVE_CHART = (
    "model.zip",
    "checkpoint.zip",
    "curve.csv",
    "curve.png",
)
FORMAT, FORMAT_VERSION = "amod-gym checkpoint", 1

_OUR_FILES = (AGENT, MODEL, CHECKPOINT, CURVE_TABLE, CURVE_CHART)
_PROGRESS, _REPLAY = "progress.json", "replay.npz"  # in the checkpoint, beside SB3's members
_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones")
_MADE_ON_LOADING = ("lr_schedule", "exploration_schedule", "replay_buffer_class")
_MEND = "Choose another folder, or delete that one."


class Folder:
    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        self.path = path
        self.identity = json.loads(json.dumps(identity))  # as it is read back

    def refuse_other_trainings(self) -> None:
        """Raise, and leave the folder untouched, unless it is free or holds this training."""
        self._progress()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other processes out."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self.path / ".lock", timeout=0):
                for name in _OUR_FILES:
                    for left_by_a_kill in self.path.glob(f".partial-*-{name}"):
                        left_by_a_kill.unlink()
                yield
        except Timeout:
            raise AmodError(
                f"Another run is writing to {self.path}. Wait for it, or choose another folder."
            ) from None

    def restore(self, model: BaseAlgorithm) -> list[Point]:
        """Bring a new model to where the checkpoint left off, and return the curve so far."""
        progress, path = self._progress(), self.path / CHECKPOINT
        if progress is None:
            return []
        with reading(path), zipfile.ZipFile(path) as archive:
            # Tensors only: the rest of an SB3 file is pickled, and could run code.
            _, parameters, variables = load_from_zip_file(path, load_data=False, device="cpu")
            model.set_parameters(parameters)
            with torch.no_grad():
                for name, value in (variables or {}).items():
                    getattr(model, name).copy_(value)
            model.num_timesteps = progress["steps"]
            if isinstance(model, OffPolicyAlgorithm):
                _restore_replay(model.replay_buffer, archive.read(_REPLAY), progress["steps"])
            return [Point(**point) for point in progress["curve"]]

    def save_checkpoint(self, model: BaseAlgorithm, agent: str, curve: list[Point]) -> None:
        progress = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "identity": self.identity,
            "steps": model.num_timesteps,
            "curve": [point._asdict() for point in curve],
        }
        members: dict[str, str | bytes] = {AGENT: agent, _PROGRESS: json.dumps(progress)}
        if isinstance(model, OffPolicyAlgorithm):
            members[_REPLAY] = _replay_bytes(model.replay_buffer)
        _save_model(model, self.path / CHECKPOINT, members)

    def save_best(self, model: BaseAlgorithm, agent: str) -> None:
        _save_model(model, self.path / MODEL, {AGENT: agent})
        with atomic_path(self.path / AGENT) as scratch:
            scratch.write_text(agent, encoding="ascii", newline="\n")

    def save_curve(self, curve: list[Point], kept: Point, title: str) -> None:
        with atomic_path(self.path / CURVE_TABLE) as scratch:
            tabulate(curve, kept).to_csv(scratch, index=False, lineterminator="\n")
        with atomic_path(self.path / CURVE_CHART) as scratch:
            draw_curve(curve, kept, title).savefig(scratch)

    def _progress(self) -> dict[str, Any] | None:
        """Return this training's stored progress, or None if the folder is free. Else raise."""
        path = self.path / CHECKPOINT
        if self.path.exists() and not self.path.is_dir():
            raise AmodError(f"{self.path} is a file. Give a folder for the agent.")
        if not path.exists():
            for name in _OUR_FILES:
                if (self.path / name).exists():
                    raise AmodError(f"{self.path} holds {name}, but no {CHECKPOINT}. {_MEND}")
            return None
        with reading(path), zipfile.ZipFile(path) as archive:
            progress = parse_versioned(archive.read(_PROGRESS), FORMAT, FORMAT_VERSION)
            # A setting that the checkpoint lacks came with a later version of the package.
            stored = self.identity | progress["identity"]
        for name, value in self.identity.items():
            if stored[name] != value:
                raise AmodError(
                    f"{self.path} holds another training, with {name}={format_value(stored[name])} "
                    f"in place of {format_value(value)}. {_MEND}"
                )
        return progress


def _save_model(model: BaseAlgorithm, path: Path, members: Mapping[str, str | bytes]) -> None:
    with atomic_path(path) as scratch:
        model.save(scratch, exclude=_MADE_ON_LOADING)
        with zipfile.ZipFile(scratch, "a") as archive:
            for name, content in members.items():
                archive.writestr(name, content)


def _replay_bytes(buffer: Any) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **{name: getattr(buffer, name)[: buffer.size()] for name in _REPLAY_ARRAYS})
    return stream.getvalue()


def _restore_replay(buffer: Any, stored: bytes, steps: int) -> None:
    laps, buffer.pos = divmod(steps // buffer.n_envs, buffer.buffer_size)
    buffer.full = laps > 0
    with np.load(io.BytesIO(stored)) as arrays:
        for name in _REPLAY_ARRAYS:
            getattr(buffer, name)[: buffer.size()] = arrays[name]
