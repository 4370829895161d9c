"""A fading count of the requests seen so far, by place."""

import math
from typing import Any

import numpy as np

from amod_gym.api import Floats, Ints, RequestStatus, Scenario
from amod_gym.api.compiled import kernel


class RecentRequests:
    """Each request counts 1 at first and 1/e after ``memory_s``. Show it every observation."""

    def __init__(self, scenario: Scenario, place_of_node: Ints, places: int, memory_s: float):
        self.place_of_node, self.memory_s = place_of_node, memory_s
        self.step_s = scenario.settings.decision_period_s
        self.counts = np.zeros(places)
        self.counted_at_s = 0.0

    def note(self, observation: dict[str, Any]) -> None:
        _add_new(
            observation["request_status"],
            observation["request_origin"],
            observation["request_age_s"],
            self.step_s,
            self.place_of_node,
            self.counts,
        )

    def counts_at(self, time_s: float) -> Floats:
        self.counts *= math.exp((self.counted_at_s - time_s) / self.memory_s)
        self.counted_at_s = time_s
        return self.counts


@kernel
def _add_new(
    status: Ints, origin: Ints, age_s: Floats, step_s: int, place_of_node: Ints, counts: Floats
) -> None:
    for slot in range(len(status)):
        if status[slot] != RequestStatus.UNISSUED and age_s[slot] <= step_s:
            counts[place_of_node[origin[slot]]] += 1
