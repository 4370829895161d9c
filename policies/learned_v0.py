"""The trained agent of the first release."""

from pathlib import Path

from amod_gym.api import Agent

FOLDER = Path(__file__).parent / "data" / "learned_v0"


class LearnedV0(Agent):
    """Says where idle vehicles are wanted, by a small network that runs on NumPy alone.

    From the fleet's state and the forecast load, it weighs each zone's supply and demand, so it
    runs on any city, fleet and number of zones. It has only seen the stand-in for Shenzhen::

        amod train --algo ppo --seed 0 --out DIR    # and DIR/agent.json is the file in FOLDER
    """

    def __init__(self) -> None:
        super().__init__(*self.read(FOLDER / "agent.json"))
