"""A Gaussian mixture over the plane: the paper's demand density φ."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..base.arrays import Floats
from ..base.errors import AmodError


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats  # (components,)
    means_m: Floats  # (components, 2)
    covariances_m2: Floats  # (components, 2, 2)

    def __post_init__(self) -> None:
        for name in ("weights", "means_m", "covariances_m2"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=np.float64))
        count = self.weights.size
        parts = (self.weights, self.means_m, self.covariances_m2)
        if not (
            count > 0
            and [part.shape for part in parts] == [(count,), (count, 2), (count, 2, 2)]
            and all(np.isfinite(part).all() for part in parts)
            and (self.weights > 0).all()
            and (np.linalg.eigvalsh(self.covariances_m2) > 0).all()
        ):
            raise AmodError(
                "Each component of a mixture needs a positive weight, a finite (east, north) "
                "mean and a positive definite 2 × 2 covariance."
            )

    def log_density(self, xy_m: Floats) -> Floats:
        """Return the log of the density per square metre at points of shape (..., 2)."""
        total = np.full(xy_m.shape[:-1], -np.inf)
        for weight, mean_m, ((xx, xy), (_, yy)) in zip(
            self.weights, self.means_m, self.covariances_m2, strict=True
        ):
            dx, dy = xy_m[..., 0] - mean_m[0], xy_m[..., 1] - mean_m[1]
            determinant = xx * yy - xy * xy
            exponent = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (-2 * determinant)
            scale = weight / (2 * np.pi * np.sqrt(determinant))
            total = np.logaddexp(total, np.log(scale) + exponent)
        return total

    def shares(self, xy_m: Floats, concentration: float = 1.0) -> Floats:
        """Return the density at the points, raised to ``concentration``, scaled to add up to 1."""
        log_density = self.log_density(xy_m)
        weight: Floats = np.exp(concentration * (log_density - log_density.max()))
        weight /= weight.sum()
        return weight

    def to_dict(self) -> dict[str, Any]:
        return {name: value.tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(stored["weights"], stored["means_m"], stored["covariances_m2"])
