"""The paper's baseline."""

from amod_gym.api import Floats, Policy


class DoNothing(Policy):
    """Every vehicle waits where it dropped off its last rider."""

    env_kwargs = {"action_mode": "hold_count"}  # noqa: RUF012

    def act(self, observation: Floats) -> int:
        return self.scenario.settings.fleet_size  # all hold
