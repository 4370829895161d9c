"""One-way links on their way from a file's rows to a city's roads."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from .direction import largest_part


@dataclass(frozen=True)
class Links:
    row: Ints  # of the link table; a two-way street's row has two links
    pairs: Ints  # (links, 2) from and to
    length_m: Floats
    time_s: Floats | None = None  # (links, sets)

    def __getitem__(self, chosen: Ints | Bools) -> Self:
        time_s = None if self.time_s is None else self.time_s[chosen]
        return type(self)(self.row[chosen], self.pairs[chosen], self.length_m[chosen], time_s)

    def __len__(self) -> int:
        return len(self.row)

    def best_of_parallel(self) -> Self:
        """Drop loops, keep the fastest or else shortest between two nodes, and sort as Roads do."""
        cost = self.length_m if self.time_s is None else self.time_s.mean(axis=1)
        links = self[np.lexsort((self.length_m, cost, self.pairs[:, 1], self.pairs[:, 0]))]
        first_of_pair = np.r_[True, np.diff(links.pairs, axis=0).any(axis=1)]
        return links[first_of_pair & (links.pairs[:, 0] != links.pairs[:, 1])]

    def with_stops_as_spurs(self, stop_only: Bools) -> Self:
        """Join each stop to the roads by its shortest link alone, there and back.

        No route can then pass through it, whatever the links' times.
        """
        stops_touched = stop_only[self.pairs].sum(axis=1)
        through = np.flatnonzero(stops_touched == 0)
        on_roads = largest_part(self.pairs[through], len(stop_only))
        joining = np.flatnonzero((stops_touched == 1) & on_roads[self.pairs].any(axis=1))
        joining = joining[np.argsort(self.length_m[joining], kind="stable")]
        _, first = np.unique(self.pairs[joining][stop_only[self.pairs[joining]]], return_index=True)
        spurs = joining[first]
        # The way back keeps its own length and time, where the file has it.
        listed = {(tail, head): link for link in joining[::-1] for tail, head in [self.pairs[link]]}
        back = np.array([listed.get(tuple(self.pairs[link, ::-1]), link) for link in spurs], int)
        pairs = np.vstack([self.pairs[through], self.pairs[spurs], self.pairs[spurs, ::-1]])
        return replace(self[np.r_[through, spurs, back]], pairs=pairs)
