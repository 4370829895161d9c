"""GIS files as tables with a column of shapes, and shapes written in a table's cells."""

import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ...base.errors import AmodError
from ...base.limits import MAX_LINKS, check_limit
from .streams import LAYER_MARKS, layer_members, open_text

MAX_JSON_CHARACTERS = 1_000_000_000
MAX_LAYER_BYTES = 4_000_000_000  # of an archive, unpacked
_LIKELY_LAYERS = {"Line": "road|edge|link|street|^lines$", "Polygon": "zone|taz", "Point": "node"}
_TOO_LARGE = "Cut out a district."


def read_features(
    path: Path, kind: str, shape: str, encoding: str | None
) -> tuple[pd.DataFrame, Any, str | None]:
    """Return a file's features, its coordinate system if it names one, and a remark."""
    remark = None
    if kind == "json":
        features, crs = _read_geojson(path, encoding)
    else:
        features, crs, remark = _read_layer(path, shape, encoding)
    if "other_tags" in features:  # where GDAL puts most of OpenStreetMap's tags, oneway among them
        tags = features.pop("other_tags").fillna("").astype(str)
        for tag in (
            "oneway",
            "junction",
            "access",
            "vehicle",
            "motor_vehicle",
            "motorcar",
            "maxspeed",
        ):
            if tag not in features:
                features[tag] = tags.str.extract(f'"{tag}"=>"([^"]*)"')[0]
    shapes = features["geometry"].to_numpy()
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    if shape == "Point" and is_point.any():
        places = ("x", "y", "lon", "lat", "longitude", "latitude")  # which may be in another system
        features = features.drop(columns=[c for c in features if str(c).lower() in places])
        features = features.assign(x=shapely.get_x(shapes), y=shapely.get_y(shapes))
    return features, crs, remark


def as_shapes(cells: pd.Series) -> NDArray[Any]:
    """Return the shapes in cells of WKT, WKB or shapes. Any other cell gives None."""

    def read(cell: object) -> Any:
        if isinstance(cell, bytes) or (isinstance(cell, str) and re.match("0[01]0", cell)):
            return shapely.from_wkb(cell, on_invalid="ignore")
        if isinstance(cell, str):
            return shapely.from_wkt(re.sub(r"(?i)^\s*srid=\d+;", "", cell), on_invalid="ignore")
        return cell if isinstance(cell, shapely.Geometry) else None

    shapes = np.empty(len(cells), object)
    shapes[:] = [read(cell) for cell in cells]
    return shapes


def _read_geojson(path: Path, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    """Read it without GDAL, which knows only UTF-8 and would follow a link to a remote system."""
    with open_text(path, encoding) as stream:
        parts: list[str] = []
        while part := stream.read(1 << 24):
            parts.append(part)
            what = f"characters or more in {path.name}"
            check_limit(sum(map(len, parts)), MAX_JSON_CHARACTERS, what, "Save it as a GeoPackage.")
    documents = [found for found in _json_values("".join(parts)) if isinstance(found, dict)]
    try:
        features = [feature for found in documents for feature in found.get("features", [found])]
        check_limit(len(features), MAX_LINKS, f"features in {path.name}", _TOO_LARGE)
        rows = [
            ({"id": feature["id"]} if "id" in feature else {})
            | (feature.get("properties") or {})
            | {"geometry": _shape(feature["geometry"])}
            for feature in features
        ]
        crs = (documents[0].get("crs") or {}).get("properties", {}).get("name")
    except (AttributeError, LookupError, TypeError):
        raise AmodError(
            f"{path.name} is JSON but not GeoJSON. Export it as GeoJSON or CSV."
        ) from None
    if not rows:
        raise AmodError(f"{path.name} has no features.")
    return pd.DataFrame(rows, dtype=object), crs


def _json_values(text: str) -> Iterator[Any]:
    """Yield the one value of a file, or each of a sequence."""
    decoder, gap, at = json.JSONDecoder(), re.compile(r"[\s\x1e]*"), 0
    while (found := gap.match(text, at)) and found.end() < len(text):
        value, at = decoder.raw_decode(text, found.end())
        yield from value if isinstance(value, list) else [value]


def _shape(geometry: Any) -> Any:
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry) if geometry else None
    except (TypeError, ValueError, shapely.errors.ShapelyError):  # such as a line of one point
        return None


def _read_layer(path: Path, shape: str, encoding: str | None) -> tuple[pd.DataFrame, Any, Any]:
    import pyogrio

    with warnings.catch_warnings(action="ignore"):  # about suffixes, and heights that are not read
        layers = [
            (file, name, str(kind))
            for file in _layer_files(path)
            for name, kind in pyogrio.list_layers(file)
            if kind is not None
        ]
        file, layer = _choose_layer(path, layers, shape)
        count = pyogrio.read_info(file, layer=layer)["features"]
        check_limit(count, MAX_LINKS, f"features in {path.name}", _TOO_LARGE)
        about, _, shapes, columns = pyogrio.raw.read(
            file,
            layer=layer,
            encoding=encoding if file.lower().endswith(".shp") else None,
            force_2d=True,
            datetime_as_string=True,
        )
    features = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
    features["geometry"] = shapely.from_wkb(shapes, on_invalid="ignore")
    crs = None if re.search("(?i)undefined", str(about["crs"])) else about["crs"]
    return features, crs, f"from its layer {layer!r} alone" if len(layers) > 1 else None


def _layer_files(path: Path) -> list[str]:
    if not zipfile.is_zipfile(path):
        beside = {
            other.suffix.lower() for other in path.parent.iterdir() if other.stem == path.stem
        }
        if path.suffix.lower() == ".shp" and not {".shx", ".dbf"} <= beside:
            raise AmodError(f"{path.name} needs its .shx, .dbf and .prj files beside it.")
        return [str(path.resolve())]
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_limit(unpacked, MAX_LAYER_BYTES, f"bytes in {path.name}, unpacked,", _TOO_LARGE)
        members = layer_members(archive)
        for member in members:  # GDAL goes by content, and some of its formats name other files
            with archive.open(member) as stream:
                if not stream.read(8).startswith(LAYER_MARKS):
                    raise AmodError(f"{member} in {path.name} is not what its name says.")
    return [f"/vsizip/{{{path.resolve()}}}/{member}" for member in members]


def _choose_layer(path: Path, layers: list[tuple[str, str, str]], shape: str) -> tuple[str, str]:
    fitting = [layer for layer in layers if shape in layer[2]] or layers
    if len(fitting) > 1:
        likely = _LIKELY_LAYERS.get(shape, "trip")
        fitting = [layer for layer in fitting if re.search(likely, layer[1].lower())]
    if len(fitting) != 1:
        names = ", ".join(repr(name) for _, name, _ in layers) or "none"
        raise AmodError(f"The layers of {path.name} are {names}. Export the right one by itself.")
    return fitting[0][:2]
