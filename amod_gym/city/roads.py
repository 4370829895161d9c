"""A road network in which every node can reach every other."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Floats, Ints
from ..base.errors import AmodError
from ..base.fingerprint import fingerprint
from ..base.limits import MAX_LINKS, MAX_NODES, check_limit


@dataclass(frozen=True, eq=False)
class Roads:
    """Nodes, numbered from 0, and one-way links. Build one with :meth:`from_links`."""

    xy_m: Floats  # (nodes, 2) east and north
    tail: Ints  # (links,) sorted by tail, then head; a two-way street is two links
    head: Ints  # (links,)
    length_m: Floats  # (links,) whole centimetres, so that routes add up exactly
    node_ids: NDArray[Any] = field(repr=False)  # (nodes,) the user's own: int64 or text
    crs: str | None = None  # what xy_m is measured in, if the city is on a map

    @classmethod
    def from_links(
        cls,
        xy_m: ArrayLike,
        links: ArrayLike,
        length_m: ArrayLike | None = None,
        *,
        two_way: bool = False,
        node_ids: ArrayLike | None = None,
        crs: str | None = None,
    ) -> Self:
        """Check and tidy a network given as (from, to) pairs of node numbers.

        Lengths default to the straight line. Loops are dropped, and of parallel links the
        shortest is kept.
        """
        xy = np.array(xy_m, dtype=np.float64, order="C")
        pairs = np.asarray(links, dtype=np.int64)
        _check_shapes(xy, pairs)
        if length_m is None:
            length_m = np.linalg.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]], axis=1)
        lengths: Floats = np.asarray(length_m, dtype=np.float64)
        if lengths.shape != (len(pairs),) or not (np.isfinite(lengths) & (lengths >= 0)).all():
            raise AmodError("Give each link one length in metres, finite and not negative.")
        if two_way:
            pairs, lengths = np.vstack([pairs, pairs[:, ::-1]]), np.tile(lengths, 2)
        tail, head, lengths = _shortest_links(pairs, lengths)
        ids = np.arange(len(xy)) if node_ids is None else np.asarray(node_ids)
        if ids.shape != (len(xy),):
            raise AmodError(f"There are {len(xy)} nodes but {ids.size} node ids.")
        ids = ids.astype(np.int64 if ids.dtype.kind == "i" else str)
        roads = cls(xy, tail, head, np.maximum(np.round(lengths, 2), 0.01), ids, crs)
        parts, _ = connected_components(roads.matrix_m(), connection="strong")
        if parts > 1:
            raise AmodError(
                f"The roads fall into {parts} parts that cannot all reach each other. Pass "
                "two_way=True if the streets are, or use build_city, which keeps the largest part."
            )
        return roads

    @property
    def node_count(self) -> int:
        return len(self.xy_m)

    @cached_property
    def street_km(self) -> float:
        """The network's length, with a two-way street counted once."""
        lengths_m = self.matrix_m()
        return float(lengths_m.maximum(lengths_m.T).sum()) / 2000

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.xy_m, self.tail, self.head, self.length_m)

    def lon_lat(self) -> Floats | None:
        """Return each node's WGS 84 longitude and latitude, or None if the city is on no map."""
        if self.crs is None:
            return None
        from pyproj import Transformer

        to_degrees = Transformer.from_crs(self.crs, 4326, always_xy=True)
        return np.column_stack(to_degrees.transform(*self.xy_m.T))

    def matrix_m(self) -> Any:
        """Return link lengths as a sparse matrix, indexed [from, to]."""
        return csr_array((self.length_m, (self.tail, self.head)), shape=(self.node_count,) * 2)


def _check_shapes(xy: Floats, pairs: Ints) -> None:
    if xy.ndim != 2 or xy.shape[1] != 2 or len(xy) < 2 or not np.isfinite(xy).all():
        raise AmodError("xy_m must hold a finite (east, north) for each of two or more nodes.")
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise AmodError("links must be one or more (from, to) pairs of node numbers.")
    check_limit(len(xy), MAX_NODES, "nodes", "Simplify the network or cut out a district.")
    check_limit(len(pairs), MAX_LINKS, "links", "Simplify the network or cut out a district.")
    if pairs.min() < 0 or pairs.max() >= len(xy):
        raise AmodError(f"links must join nodes numbered 0 to {len(xy) - 1}.")


def _shortest_links(pairs: Ints, length_m: Floats) -> tuple[Ints, Ints, Floats]:
    order = np.lexsort((length_m, pairs[:, 1], pairs[:, 0]))
    tail, head = pairs[order].T
    first_of_pair = np.r_[True, (np.diff(tail) != 0) | (np.diff(head) != 0)]
    keep = first_of_pair & (tail != head)
    return tail[keep].astype(np.int32), head[keep].astype(np.int32), length_m[order][keep]
