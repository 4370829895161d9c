"""Whether a row is one trip or stands for several."""

import numpy as np

from ...base.arrays import Floats
from ..columns import plain
from ..options import Options
from ..tables.table import Table, quoted
from .when import time_step_s

_TOTALS = ("total", "value", "weight", "n", "num", "number", "od")
_TRIP_IDS = ("tripid", "rideid", "requestid", "orderid", "bookingid", "订单号", "订单编号")


def settle_count(table: Table, time_s: Floats | None, options: Options) -> list[str]:
    """Drop a recognised column of counts if the rows are single trips. Return notes on it."""
    if "count" in options.columns:
        return []
    to_the_second = time_s is not None and time_step_s(time_s) == 1 and _many_times(time_s)
    has_trip_ids = any(plain(name) in _TRIP_IDS for name in table.header)
    if table.has("count") and (to_the_second or (has_trip_ids and time_s is not None)):
        name = table.heading("count")
        del table.positions["count"]
        why = "times to the second" if to_the_second else "times and ids"
        return [
            f"The rows have {why}, so each is taken as one trip, whatever {name!r} says "
            f"(--column count={name} overrules this)."
        ]
    unread = table.unused()
    if time_s is None and unread:
        return [
            f"Left {quoted(unread)} unread. If one holds times or numbers of trips, pass "
            "--column start_time=NAME or --column count=NAME."
        ]
    if time_s is not None and unread and time_step_s(time_s) >= 300 and not has_trip_ids:
        if table.has("count"):
            return [f"Left {quoted(unread)} unread."]
        return [
            f"Each row is taken as one trip, and {quoted(unread)} left unread. If one holds "
            "numbers of trips, pass --column count=NAME."
        ]
    return []


def _many_times(time_s: Floats) -> bool:
    """Tell clock readings from the numbers of a few periods."""
    return len(np.unique(time_s)) > min(len(time_s) / 2, 300)


def take_plain_total(table: Table, options: Options) -> None:
    """Where it is the only other column, one such as "total" counts trips, and is no fare."""
    unread = table.unused() if len(table.header) <= 4 else []
    if len(unread) == 1 and plain(unread[0]) in _TOTALS and "count" not in options.columns:
        table.positions.setdefault("count", table.header.index(unread[0]))
