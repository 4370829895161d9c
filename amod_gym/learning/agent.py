"""A trained agent as a policy, and ``agent.json``, the file that holds one."""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..base.errors import AmodError
from ..envs.policy import Policy
from ..sim.settings import Settings
from .extra import require_sb3
from .network import Network
from .others.zoo import zoo_model
from .places.agent import PlaceAgent, PlaceNetwork

AGENT = "agent.json"
FORMAT, FORMAT_VERSION = "amod-gym agent", 2  # version 2 added action_mode="targets"


class Agent(Policy):
    """Acts by a network of plain arrays, under the settings that give its actions their meaning."""

    def __init__(self, network: Network, env_kwargs: Mapping[str, Any]) -> None:
        self.network, self.env_kwargs = network, env_kwargs

    @staticmethod
    def read(path: str | os.PathLike[str]) -> tuple[Network, dict[str, Any]]:
        """Return the network and the settings in an ``agent.json``."""
        with reading(Path(path)):
            agent = parse_agent(Path(path).read_bytes())
            if not isinstance(agent, Agent):
                raise AmodError("it sets targets. Open its folder with load_agent")
            return agent.network, dict(agent.env_kwargs)

    def act(self, observation: Any) -> Any:
        return self.network.act(observation)


def read_place_network(path: str | os.PathLike[str]) -> PlaceNetwork:
    """Return the network in the ``agent.json`` of an agent that sets targets."""
    with reading(Path(path)):
        agent = parse_agent(Path(path).read_bytes())
        if not isinstance(agent, PlaceAgent):
            raise AmodError("it sets no targets. Open its folder with load_agent")
        return agent.network


def load_agent(path: str | os.PathLike[str], *, behind_wrappers: bool = False) -> Policy:
    """Return the policy in a folder from ``amod train`` or RL Zoo, or in an SB3 model's zip file.

    Loading a zip file, as from the Zoo's folder, can run any code that was put in it. An agent of
    ``amod train`` is plain numbers. ``behind_wrappers`` admits a model whose spaces are not ours.
    """
    path = Path(path).expanduser()
    if path.is_file():
        return _load_zip(path, behind_wrappers)
    if not (path / AGENT).is_file() and (model := zoo_model(path)):
        return _load_zip(model, behind_wrappers)
    if not (path / AGENT).is_file():
        raise AmodError(
            f"There is no trained agent at {path}. Give a folder in which `amod train` has "
            f"written {AGENT}, a run's folder from RL Zoo, or a model's zip file."
        )
    with reading(path / AGENT):
        return parse_agent((path / AGENT).read_bytes())


def _load_zip(path: Path, behind_wrappers: bool) -> Policy:
    with reading(path), zipfile.ZipFile(path) as archive:
        if AGENT in archive.namelist():
            return parse_agent(archive.read(AGENT))
    require_sb3(f"Loading {path}")
    from .others.sb3_agent import SB3Agent

    return SB3Agent(path, behind_wrappers=behind_wrappers)


def format_agent(
    network: Network | PlaceNetwork, settings: Mapping[str, Any], training: Mapping[str, Any]
) -> str:
    """Return JSON with one line for each key, so that the arrays do not bury the rest."""
    stored = {
        "format": FORMAT,
        "version": 1 if isinstance(network, Network) else 2,
        "settings": settings,
        "training": training,
        "network": network.to_json(),
    }
    return "{\n" + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in stored.items()) + "\n}\n"


def parse_agent(text: bytes) -> Agent | PlaceAgent:
    stored = parse_versioned(text, FORMAT, FORMAT_VERSION)
    settings = Settings.parse(stored["settings"])
    if settings["action_mode"] == "targets":
        return PlaceAgent(PlaceNetwork.from_json(stored["network"]))
    network = Network.from_json(stored["network"])
    if network.decoder.action_mode != settings["action_mode"]:
        raise AmodError("its network does not fit its settings. Train it again")
    return Agent(network, settings)


def parse_versioned(text: bytes, name: str, version: int) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(text)
    if stored["format"] != name:
        raise AmodError(f"it is no {name}")
    if stored["version"] > version:
        raise AmodError("a newer amod-gym wrote it. Upgrade amod-gym")
    return stored


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file raises into one message that names the file."""
    try:
        yield
    except AmodError as error:
        raise AmodError(f"Cannot use {path}: {str(error).rstrip('.')}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, zipfile.BadZipFile) as error:
        raise AmodError(
            f"Cannot use {path}: it is damaged ({type(error).__name__}: {error}). Restore it from "
            "a copy, or train again in another folder."
        ) from None
