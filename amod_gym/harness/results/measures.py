"""How each metric is named, printed and ordered."""

import math
from dataclasses import dataclass

from ...base.errors import AmodError, suggest

DEFAULT_METRIC = "mean_system_time_s"
MISSING = "n/a"


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    decimals: int = 1
    scale: float = 1.0
    higher_is_better: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def sign(self) -> int:
        """The factor that makes lower better."""
        return -1 if self.higher_is_better else 1

    def format(self, mean: float, margin: float = math.nan, *, signed: bool = False) -> str:
        if math.isnan(mean):
            return MISSING
        text = f"{mean * self.scale:{'+' * signed}.{self.decimals}f}"
        return text if math.isnan(margin) else f"{text} ± {margin * self.scale:.{self.decimals}f}"


MEASURES = {
    "mean_system_time_s": Measure("System time", "s"),
    "completion_rate": Measure("Completed", "%", scale=100, higher_is_better=True),
    "mean_wait_s": Measure("Wait", "s"),
    "rebalancing_km": Measure("Rebalancing", "km", decimals=0),
    "active_idle_km": Measure("Active idle", "km", decimals=0),
    "cost_s": Measure("Cost", "s"),
    "requests": Measure("Requests", "", decimals=0, higher_is_better=True),
}


def measure(metric: str) -> Measure:
    if metric not in MEASURES:
        raise AmodError(f"There is no metric {metric!r}. {suggest(metric, MEASURES)}")
    return MEASURES[metric]
