"""The trained agent that comes with the package."""

from pathlib import Path

from amod_gym.api import PlaceAgent, read_place_network

FOLDER = Path(__file__).parent / "data" / "learned"


class Learned(PlaceAgent):
    """Sends each idle vehicle where a learned value of place, less the drive's price, is most.

    It has only seen made-up cities, and needs no PyTorch::

        amod train --any-city --seed 0 --out DIR    # and DIR/agent.json is the file in FOLDER
    """

    version = 3

    def __init__(self) -> None:
        super().__init__(read_place_network(FOLDER / "agent.json"))
