"""A trained network as plain arrays. It runs on NumPy alone."""

from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np

from ...arrays import Floats
from ...envs.modes.zones import CITY_FEATURES
from ...envs.zones.census import ZONE_FEATURES

Output = Literal["clip", "tanh", "argmax"]

ZONE_WEIGHTS = 1 + ZONE_FEATURES


class Scale(NamedTuple):
    """Normalises features."""

    mean: Floats
    spread: Floats

    def __call__(self, features: Floats) -> Floats:
        return (features - self.mean) / self.spread


class Layer(NamedTuple):
    weight: Floats  # (outputs, inputs)
    bias: Floats

    def __call__(self, values: Floats) -> Floats:
        return values @ self.weight.T + self.bias


class Network(NamedTuple):
    """Reads the city's features. Gives the action, or for zones the weights of ``rate_zones``."""

    city_scale: Scale
    layers: list[Layer]  # with tanh between them
    output: Output  # what is done with the last layer's values
    zone_scale: Scale | None

    def act(self, observations: Floats) -> Any:
        """Return the action for an observation, or the actions for a batch of them."""
        values = self.city_scale(observations[..., :CITY_FEATURES])
        for layer in self.layers[:-1]:
            values = np.tanh(layer(values))
        values = self.layers[-1](values)
        if self.output == "argmax":
            return values.argmax(axis=-1)
        values = np.tanh(values) if self.output == "tanh" else values.clip(-1, 1)
        return rate_zones(observations, self.zone_scale, values) if self.zone_scale else values

    def to_json(self) -> dict[str, Any]:
        return {
            "city_scale": _listed(self.city_scale),
            "layers": [_listed(layer) for layer in self.layers],
            "output": self.output,
            "zone_scale": self.zone_scale and _listed(self.zone_scale),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Raise ValueError, LookupError or TypeError unless the arrays make a network."""
        if stored["output"] not in get_args(Output):
            raise ValueError(f"there is no output {stored['output']!r}")
        layers, inputs = [], CITY_FEATURES
        for layer in stored["layers"]:
            size = len(layer["bias"])
            layers.append(Layer(_array(layer["weight"], size, inputs), _array(layer["bias"], size)))
            inputs = size
        zone_scale = _scale(stored["zone_scale"], ZONE_FEATURES) if stored["zone_scale"] else None
        return cls(
            _scale(stored["city_scale"], CITY_FEATURES), layers, stored["output"], zone_scale
        )


def zone_rows(observations: Floats) -> Floats:
    """Return the (..., zones, features) part of observations in ``action_mode="zones"``."""
    return observations[..., CITY_FEATURES:].reshape(*observations.shape[:-1], -1, ZONE_FEATURES)


def rate_zones(observations: Floats, scale: Scale, weights: Floats) -> Floats:
    """Value each zone at the first weight, plus its own features times the other weights.

    One rule for all zones fits any city. It also makes exploration pay: a change in one weight
    shows in the reward, where independent changes in every zone's value cancel out.
    """
    values = weights[..., :1] + (scale(zone_rows(observations)) @ weights[..., 1:, None])[..., 0]
    return values.clip(-1, 1)


def _listed(arrays: Scale | Layer) -> dict[str, Any]:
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
