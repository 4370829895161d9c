"""Speed limits, as OpenStreetMap writes them."""

import math
import re
from statistics import harmonic_mean

import numpy as np
import pandas as pd

from ....base.arrays import Floats
from ...columns import METRES_A_SECOND, unit_in
from ...tables.table import Table
from ...tables.values import as_text, each_distinct

FEWEST_OF_CLASS = 10  # links with a limit, for the others of their class to follow them
_WORDS_KMH = {
    "walk": 7,
    "living_street": 10,
    "urban": 50,
    "rural": 90,
    "motorway": 120,
    "none": 130,
}
# For a class of road on which too few limits are given.
_CLASS_KMH = {
    "motorway": 100,
    "trunk": 70,
    "primary": 50,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 30,
    "residential": 30,
    "service": 15,
    "living_street": 10,
}


def speed_limits_mps(table: Table, rows: pd.DataFrame, bare_unit: str) -> tuple[Floats, int]:
    """Return each link's limit, its class's or NaN; and how many links have their own."""
    bare_mps = unit_in(table.heading("speed_limit"), METRES_A_SECOND) or METRES_A_SECOND[bare_unit]
    own = each_distinct(as_text(rows["speed_limit"]), lambda c: _limit_mps(c, bare_mps), np.float64)
    limits = pd.Series(own)
    if table.has("road_class"):
        classes = as_text(rows["road_class"]).str.lower().reset_index(drop=True)
        of_class = limits.groupby(classes)
        enough = of_class.transform("count") >= FEWEST_OF_CLASS
        limits = limits.fillna(of_class.transform("median").where(enough))
        usual_kmh = classes.str.extract(f"({'|'.join(_CLASS_KMH)})")[0].map(_CLASS_KMH)
        ramp = classes.str.contains("_link").to_numpy(bool)
        usual_kmh = usual_kmh.to_numpy(float, na_value=np.nan)
        limits = limits.fillna(
            pd.Series(np.where(ramp, np.minimum(usual_kmh, 50), usual_kmh) / 3.6)
        )
    return limits.to_numpy(), int(np.isfinite(own).sum())


def _limit_mps(cell: str, bare_mps: float) -> float:
    """Read "50", "30 mph", "DE:urban", or a list of those for ways that were merged."""
    found = re.findall(
        r"(\d+(?:\.\d+)?) ?(mph|km/?h|kph)?", re.sub(r",(?=\d\b)", ".", cell.lower())
    )
    speeds = [float(number) * METRES_A_SECOND.get(unit, bare_mps) for number, unit in found]
    speeds += [kmh / 3.6 for word, kmh in _WORDS_KMH.items() if word in cell.lower()]
    speeds = [speed for speed in speeds if 0 < speed < 60]
    return harmonic_mean(speeds) if speeds else math.nan
