"""Training needs the ``rl`` extra. Running a trained agent's folder does not."""

from importlib.util import find_spec

from ..base.errors import AmodError


def require_sb3(task: str) -> None:
    if find_spec("stable_baselines3") is None:
        raise AmodError(
            f"{task} needs Stable-Baselines3, from the extra amod-gym[rl]. In the "
            'amod-gym folder, run: pip install ".[rl]"'
        )
