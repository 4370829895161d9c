"""Write shapes in each GIS format."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
from pyproj import Transformer

FORMATS = ["geojson", "shp", "zip", "gpkg", "csv"]


def write(folder, form, shapes, **columns):
    """Save shapes given in degrees. Formats that can name a system get one in feet."""
    path, table = folder / f"layer.{form}", pd.DataFrame(columns, index=range(len(shapes)))
    if form == "geojson":
        features = [
            {
                "type": "Feature",
                "properties": table.iloc[i].to_dict(),
                "geometry": shape.__geo_interface__,
            }
            for i, shape in enumerate(shapes)
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-16")
    elif form == "csv":
        table.assign(the_geom=[shape.wkt for shape in shapes]).to_csv(path, sep=";", index=False)
    else:
        crs = "+proj=utm +zone=50 +datum=WGS84 +units=ft"
        project = Transformer.from_crs(4326, crs, always_xy=True).transform
        shapes = shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T)))
        file = path.with_suffix(".shp") if form == "zip" else path
        values = [table[name].to_numpy() for name in table]
        kind = "Multi" + shapes[0].geom_type.removeprefix("Multi")
        pyogrio.raw.write(
            str(file),
            shapely.to_wkb(shapes),
            values,
            list(table),
            crs=crs,
            geometry_type=kind,
            promote_to_multi=True,
        )
    if form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for suffix in (".shp", ".shx", ".dbf", ".prj"):
                archive.write(path.with_suffix(suffix), f"inner/layer{suffix}")
    return path
