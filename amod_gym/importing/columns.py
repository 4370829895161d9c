"""Recognise columns by name. A role is what a column means, whatever it is called."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product

from ..base.errors import AmodError, suggest

Roles = Mapping[str, Sequence[str]]
"""The names that each role goes by, as ``plain`` spells them. Earlier names win."""

METRES = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres", "米"], 1.0),
    **dict.fromkeys(
        ["km", "kilometer", "kilometers", "kilometre", "kilometres", "公里", "千米"], 1000.0
    ),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
}
SECONDS = {
    **dict.fromkeys(["ms", "millis"], 0.001),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "秒"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes", "分钟"], 60.0),
    **dict.fromkeys(["h", "hour", "hours", "小时"], 3600.0),
}
METRES_A_SECOND = {
    **dict.fromkeys(["km/h", "kmh", "kph", "kmph", "kmhr"], 1 / 3.6),
    **dict.fromkeys(["mph", "mi/h"], 0.44704),
    **dict.fromkeys(["m/s", "mps"], 1.0),
}


def _joined(*groups: str) -> list[str]:
    """Return each way to take one word from every group. A dash stands for no word."""
    return ["".join(words).replace("-", "") for words in product(*map(str.split, groups))]


def _of_end(end: str, what: str) -> list[str]:
    return _joined(end, "- location loc point station centroid", what) + _joined(what, end)


def _zones_of_end(end: str) -> list[str]:
    """Return names such as PULocationID and zone_from, in the order of the kinds of zone."""
    after = " ".join(word for word in end.split() if word not in ("s", "e"))  # not "zones"
    return [name for zone in _ZONE.split() for name in _joined(end, zone) + _joined(zone, after)]


_LON = "longitude lon lng long 经度"
_LAT = "latitude lat 纬度"
_X = "x xcoord posx coordx easting xm"
_Y = "y ycoord posy coordy northing ym"
_NODE = "nodeid node nodeindex osmid 节点"
_ZONE = (
    "locationid zoneid zone zoneno zonenumber zonename taxizone taz tazid communityarea "
    "communityareanumber communityareaname censustract tract blockgroup geoid areaid area "
    "regionid region district neighborhood neighbourhood zipcode zip postcode borough 小区 区域"
)
_SHAPE = "geometry geom thegeom wkt shape wkbgeometry geometrywkt"
_TIME = "datetime timestamp time at on ts 时间"
_CLOCKS = "- s utc local"
VACANCY_NAMES = ("empty", "isempty", "vacant", "isvacant", "空车")
_START = (
    "pickup tpeppickup lpeppickup trippickup origin orig start tripstart starting "
    "started from source src begin departure depart dep pu o s 上车 上车点 起点 出发 开始"
)
_END = (
    "dropoff tpepdropoff lpepdropoff tripdropoff destination dest end tripend "
    "ending ended to target dst drop arrival arrive arr stop finish finished completed do d e "
    "下车 下车点 终点 到达 结束"
)


def node_roles(*, projected: bool) -> Roles:
    """A node table may hold both kinds of coordinates; a stated projection chooses x and y."""
    x, y = (f"{_X} {_LON}", f"{_Y} {_LAT}") if projected else (f"{_LON} {_X}", f"{_LAT} {_Y}")
    return {
        "node_id": f"{_NODE} id nodeno no 节点编号 节点id 编号 index name".split(),
        "node_x": _joined("- node", x),
        "node_y": _joined("- node", y),
        "stop_only": ["isstoponly", "stoponly"],
        "node_type": ["nodetype"],
        "node_zone": ["zoneid", "zone", "taz", "tazid"],
    }


WEAK_DIRECTIONS = ("direction", "dir")  # which may hold compass points instead
_LINK_TIMES = _joined(
    "traveltime linktime edgett tt freeflowtime fftt fft vdffftt vdffftt1 time duration 通行时间",
    f"- mean {' '.join(SECONDS)}",
) + _joined("seconds minutes")
_LINK_SPEEDS = _joined(
    "speed averagespeed avgspeed meanspeed freespeed freeflowspeed ffspeed 速度",
    "- kmh kph kmph mph mps ms",
    "- mean",
)
LINK_ROLES: Roles = {
    "from_node": _joined("from source start origin u a tail src init o 起点", f"{_NODE} id -")
    + _joined("fnode fromnodeno nodeidfrom"),
    "to_node": _joined("to target end destination v b head dst term d 终点", f"{_NODE} id -")
    + _joined("tnode tonodeno nodeidto"),
    "length": _joined(
        "length linklength edgelength len distance dist 长度 距离", f"- {' '.join(METRES)}"
    ),
    "one_way": [
        "directed",
        "oneway",
        "isoneway",
        "dirflag",
        "单行",
        "单向",
        "trafdir",
        *WEAK_DIRECTIONS,
    ],
    "two_way": ["twoway", "istwoway", "bidirectional", "双向"],
    "link_id": _joined("link edge segment roadlink road", "id index no -") + _joined("id 路段编号"),
    "link_time": _LINK_TIMES,
    "link_speed": _LINK_SPEEDS,
    "speed_limit": _joined("maxspeed speedlimit postedspeed postspeed 限速", "- kmh kph mph"),
    "road_class": _joined("highway fclass facilitytype linktypename roadclass roadtype class type"),
    "allowed_uses": _joined("alloweduses alloweduse modes allowedmodes allowedtransportmodes"),
    "access": ["access"],
    "vehicle_access": ["vehicle"],
    "motor_access": ["motorvehicle", "motorvehi"],  # as a shapefile cuts it
    "car_access": ["motorcar"],
    "junction": ["junction"],
}
LINE_ROLES: Roles = {**LINK_ROLES, "link_shape": _SHAPE.split()}
ZONE_ROLES: Roles = {
    "zone_id": [*_ZONE.split(), "id", "name"],
    "zone_shape": _joined(f"{_SHAPE} boundary polygon centroid"),
    "zone_x": _joined("- centroid center centre zone", f"{_LON} {_X}") + _joined("intptlon"),
    "zone_y": _joined("- centroid center centre zone", f"{_LAT} {_Y}") + _joined("intptlat"),
    "zone_node": _NODE.split(),
}
TIMES_ROLES: Roles = {
    "times_link": LINK_ROLES["link_id"],
    "times_from": [*LINK_ROLES["from_node"], "osmstartnodeid"],
    "times_to": [*LINK_ROLES["to_node"], "osmendnodeid"],
    "times_period": _joined(
        "period timeperiod periodstart starttime timeofday timeday hour hourofday starthour "
        "interval timebin timeslot timestamp datetime begin start time 时段 小时",
        "- s min h",
    ),
    "times_time": _LINK_TIMES,
    "times_speed": _LINK_SPEEDS,
}
TRIP_ROLES: Roles = {
    "origin_x": [*_of_end(_START, f"{_LON} {_X}"), *_joined(_LON, "1 -"), "x1", "x"],
    "origin_y": [*_of_end(_START, f"{_LAT} {_Y}"), *_joined(_LAT, "1 -"), "y1", "y"],
    "destination_x": [*_of_end(_END, f"{_LON} {_X}"), *_joined(_LON, "2"), "x2"],
    "destination_y": [*_of_end(_END, f"{_LAT} {_Y}"), *_joined(_LAT, "2"), "y2"],
    "origin_node": _joined(_START, f"{_NODE} id")
    + _joined("origin orig pickup start from source o 起点 src org")
    + _joined(_START, "location centroidlocation point"),
    "destination_node": _joined(_END, f"{_NODE} id")
    + _joined("destination dest dropoff end to target d 终点 dst des")
    + _joined(_END, "location centroidlocation point"),
    "origin_zone": _zones_of_end(_START),
    "destination_zone": _zones_of_end(_END),
    "request_time": [
        *_joined("request requested req rq order ordered booking booked call", _TIME, _CLOCKS),
        *_joined("订单 下单 发单", "时间"),
    ],
    "start_time": [
        *_joined(f"{_START} pickedup - created gps", _TIME, _CLOCKS),
        *_joined(_TIME, _START),
        *_joined(f"{_START} -", "hour hourofday date"),
        *_joined("start pickup departure 日期"),
    ],
    "end_time": [
        *_joined(f"{_END} droppedoff", _TIME, _CLOCKS),
        *_joined(_TIME, _END),
        "end",
        "dropoff",
    ],
    "date": _joined(f"{_START} trip -", "date 日期"),
    "duration": [
        *_joined("duration tripduration traveltime triptime 时长", f"- {' '.join(SECONDS)}"),
        *_joined("triptimeinsecs tripseconds tripminutes"),
    ],
    "distance": _joined("tripdistance distance triplength 里程", f"- {' '.join(METRES)}")
    + _joined("tripmiles tripkm distancetravelled"),
    "count": _joined("count counts trips tripcount numtrips ntrips volume flow demand 数量 订单数")
    + _joined("- num n numberof total", "trips rides requests orders journeys")
    + _joined("ridecount flows freq frequency"),
    "path": _joined(f"polyline trajectory path route track coordinates {_SHAPE} 轨迹"),
    "vehicle": _joined("taxi vehicle veh cab car driver", "id num no number -")
    + _joined("plate plateno medallion 车牌号 车辆编号 id"),
    "occupied": _joined("- is has", "occupied occupancy hired passenger loaded busy")
    + _joined("openstatus occupancystatus passengerstatus 载客状态 载客")
    + [*VACANCY_NAMES, "status", "state", "flag", "状态"],
}
ROLES = [*node_roles(projected=False), *LINE_ROLES, *TIMES_ROLES, *ZONE_ROLES, *TRIP_ROLES]
# Of two columns such as "Distance (mi)" and "Distance (km)", the first is taken.
_ANY_WILL_DO = ("speed_limit", "link_id", "distance", "vehicle", "occupied", "zone_id")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=1024)  # a graph repeats its attributes' names on every edge
def plain(name: str) -> str:
    """Spell a header without its case, spaces, punctuation or a remark in brackets."""
    return "".join(words(re.sub(r"[(\[].*[)\]]", "", unicodedata.normalize("NFKC", name))))


def names_degrees(name: str) -> bool:
    return plain(name).endswith((*_LON.split(), *_LAT.split()))


def unit_in(name: str, units: Mapping[str, float]) -> float | None:
    """Return the size of the unit that ends a header such as ``length_km`` or ``Length (km)``."""
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    parts = [part for part in parts if part not in ("mean", "avg")]
    return units.get("/".join(parts[-2:])) or units.get("".join(parts[-1:]))


class Recogniser:
    """Finds the columns of some roles. ``chosen`` names the user's own; an empty name, none."""

    def __init__(self, roles: Roles, chosen: Mapping[str, str]) -> None:
        self.roles = roles
        self.chosen = {role: str(name) for role, name in chosen.items() if role in roles}
        self._known = {name for names in roles.values() for name in names}
        self._known |= {
            plain(name) for name in self.chosen.values() if not re.fullmatch(r"#\d+", name)
        } - {""}

    def knows(self, name: str) -> bool:
        return plain(name) in self._known

    @property
    def by_position(self) -> bool:
        """Tell whether the user named columns as #1, #2 and so on."""
        return any(re.fullmatch(r"#\d+", name) for name in self.chosen.values())

    def score(self, row: Sequence[str]) -> int:
        """Count the cells of a row that would make sense as headers."""
        return len({cell for cell in row if self.knows(cell)})

    def find(self, header: Sequence[str], file_name: str) -> dict[str, int]:
        """Return the position of each role's column."""
        found = {
            role: _position(name, header, file_name) for role, name in self.chosen.items() if name
        }
        free = ["" if i in found.values() else plain(name) for i, name in enumerate(header)]
        spelt = set(free)
        for role, names in self.roles.items():
            name = next((name for name in names if name in spelt), None)
            if role in self.chosen or name is None:
                continue
            found[role] = free.index(name)
            if free.count(name) > 1 and role not in _ANY_WILL_DO:
                raise AmodError(
                    f"{file_name} has more than one column like {header[found[role]]!r}. Give "
                    f"them different names, or choose one with --column {role}=NAME."
                )
        return found


def _position(name: str, header: Sequence[str], file_name: str) -> int:
    if re.fullmatch(r"#\d+", name) and name not in header:
        if not 1 <= int(name[1:]) <= len(header):
            raise AmodError(
                f"{file_name} has no column {name}: they run from #1 to #{len(header)}."
            )
        return int(name[1:]) - 1
    for spell in (str.strip, words):
        matches = [i for i, cell in enumerate(header) if spell(cell) == spell(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise AmodError(f"{file_name} has {len(matches)} columns named {name!r}. Rename them.")
    raise AmodError(f"{file_name} has no column {name!r}. {suggest(name, header)}")
