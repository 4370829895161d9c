"""A trained network as plain arrays. It runs on NumPy alone."""

from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np

from ..base.arrays import Floats, Ints
from ..envs.modes.zones import CITY_FEATURES
from ..envs.zone_summary import ZONE_FEATURES

Output = Literal["clip", "tanh", "argmax"]


class Scale(NamedTuple):
    mean: Floats
    spread: Floats

    def normalise(self, features: Floats) -> Floats:
        return (features - self.mean) / self.spread


class Layer(NamedTuple):
    weight: Floats  # (outputs, inputs)
    bias: Floats

    def apply(self, values: Floats) -> Floats:
        return values @ self.weight.T + self.bias


class Decoder(NamedTuple):
    """From a model's choice to the environment's action. With neither field, they are the same.

    A model chooses among few things, so that the effect of each shows in the reward. Independent
    changes to every zone's value cancel out, and neighbouring hold counts cannot be told apart.
    """

    zone_scale: Scale | None = None
    hold_counts: Ints | None = None

    @property
    def action_mode(self) -> str:
        if self.hold_counts is not None:
            return "hold_count"
        return "zones" if self.zone_scale else "hold_fraction"

    @property
    def size(self) -> int:
        """The number of counts to choose from, or else of values in a choice."""
        if self.hold_counts is not None:
            return len(self.hold_counts)
        return 1 + ZONE_FEATURES if self.zone_scale else 1

    def action(self, observations: Floats, choice: Any) -> Any:
        if self.hold_counts is not None:
            return self.hold_counts[choice]
        if self.zone_scale is None:
            return choice
        # One rule for all zones: a level, plus a weighted sum of the zone's own features.
        features = self.zone_scale.normalise(zone_rows(observations))
        return (choice[..., :1] + (features @ choice[..., 1:, None])[..., 0]).clip(-1, 1)


class Network(NamedTuple):
    """Chooses by the city's features alone, which mean the same in any city and fleet."""

    city_scale: Scale
    layers: list[Layer]  # with tanh between them
    output: Output  # how the last layer's values become a choice
    decoder: Decoder

    def act(self, observations: Floats) -> Any:
        """Return the action for an observation, or the actions for a batch of them."""
        values = self.city_scale.normalise(observations[..., :CITY_FEATURES])
        values = apply_layers(self.layers, values)
        if self.output == "argmax":
            return self.decoder.action(observations, values.argmax(axis=-1))
        choice = np.tanh(values) if self.output == "tanh" else values.clip(-1, 1)
        return self.decoder.action(observations, choice)

    def to_json(self) -> dict[str, Any]:
        stored = {
            "city_scale": listed(self.city_scale),
            "layers": [listed(layer) for layer in self.layers],
            "output": self.output,
        }
        if self.decoder.zone_scale is not None:
            return stored | {"zone_scale": listed(self.decoder.zone_scale)}
        if self.decoder.hold_counts is not None:
            return stored | {"hold_counts": self.decoder.hold_counts.tolist()}
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Raise ValueError, LookupError or TypeError unless the arrays make a network."""
        layers = read_layers(stored["layers"], CITY_FEATURES)
        size = len(layers[-1].bias)
        output, decoder = stored["output"], Decoder()
        if output == "argmax":
            decoder = Decoder(hold_counts=_array(stored["hold_counts"], size).astype(np.int64))
        elif stored.get("zone_scale"):
            decoder = Decoder(zone_scale=_scale(stored["zone_scale"], ZONE_FEATURES))
        if output not in get_args(Output) or size != decoder.size:
            raise ValueError(f"{size} values cannot make an action by {output!r}")
        return cls(_scale(stored["city_scale"], CITY_FEATURES), layers, output, decoder)


def apply_layers(layers: list[Layer], values: Floats) -> Floats:
    for layer in layers[:-1]:
        values = np.tanh(layer.apply(values))
    return layers[-1].apply(values)


def read_layers(stored: list[dict[str, Any]], inputs: int) -> list[Layer]:
    layers = []
    for layer in stored:
        size = len(layer["bias"])
        layers.append(Layer(_array(layer["weight"], size, inputs), _array(layer["bias"], size)))
        inputs = size
    return layers


def zone_rows(observations: Floats) -> Floats:
    """Return the (..., zones, features) part of observations in ``action_mode="zones"``."""
    return observations[..., CITY_FEATURES:].reshape(*observations.shape[:-1], -1, ZONE_FEATURES)


def listed(arrays: Scale | Layer) -> dict[str, Any]:
    """Go by way of text, which has the fewest digits that keep each float32."""
    return {name: x.astype(str).astype(float).tolist() for name, x in arrays._asdict().items()}


def _scale(stored: dict[str, Any], size: int) -> Scale:
    scale = Scale(_array(stored["mean"], size), _array(stored["spread"], size))
    if scale.spread.min() <= 0:
        raise ValueError("a spread is not above 0")
    return scale


def _array(values: Any, *shape: int) -> Floats:
    array = np.array(values, np.float32)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"an array is not of finite numbers in the shape {shape}")
    return array
