"""For a policy with compiled loops: numba decorators, cached tables and road searches."""

from ..base.arrays import Records
from ..base.kernels.jit import inline_kernel, kernel, record_type
from ..base.kernels.structs import Struct
from ..base.table_cache import shared_table
from ..city.routing.queries import Routes, cost_between
from ..city.routing.search import FAR, Adjacency, Search, new_search, spread_from

__all__ = [
    "FAR",
    "Adjacency",
    "Records",
    "Routes",
    "Search",
    "Struct",
    "cost_between",
    "inline_kernel",
    "kernel",
    "new_search",
    "record_type",
    "shared_table",
    "spread_from",
]
