r"""Fit the origin and destination mixtures that both Shenzhen ids use.

    amod city fetch shenzhen
    python experiments/paper/fit_shenzhen_demand.py od_grid.csv \
        amod_gym/city/data/shenzhen_mixtures.json

od_grid.csv is data-sample/taxi_od_grid.csv of github.com/ni1o1/pygeo-tutorial (MIT): taxi trips
counted between cells of 500 m.
"""

import argparse
import json

import numpy as np
import pandas as pd
from pyproj import Transformer
from scipy.spatial import KDTree
from sklearn.mixture import GaussianMixture

from amod_gym.base.files import atomic_path
from amod_gym.city import Mixture, shenzhen

FIRST_CELL_DEG = np.array([113.75194, 22.447837])
CELL_DEG = np.array([0.0048726, 0.0044966])
CELL_M = 500
COMPONENTS = 6


def trip_ends_m(grid_file, roads):
    """Return the origins and destinations of the trips that start and end near the roads."""
    grid = pd.read_csv(grid_file)
    project = Transformer.from_crs("EPSG:4326", shenzhen.CRS, always_xy=True).transform
    ends_m = [
        np.column_stack(project(*(FIRST_CELL_DEG + grid[columns].to_numpy() * CELL_DEG).T))
        for columns in (["SLONCOL", "SLATCOL"], ["ELONCOL", "ELATCOL"])
    ]
    near = (KDTree(roads.xy_m).query(ends_m)[0] <= CELL_M).all(axis=0)
    return [np.repeat(xy_m[near], grid["VehicleNum"][near], axis=0) for xy_m in ends_m]


def fit(centres_m, components=COMPONENTS):
    # Spread the trips over their cells, or a component could collapse onto one centre.
    points_m = centres_m + np.random.default_rng(0).uniform(-0.5, 0.5, centres_m.shape) * CELL_M
    model = GaussianMixture(components, n_init=3, tol=1e-4, max_iter=500, random_state=0)
    model.fit(points_m)
    return Mixture(model.weights_.round(4), model.means_.round(), model.covariances_.round())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("grid_file")
    parser.add_argument("out")
    arguments = parser.parse_args()
    origins_m, destinations_m = trip_ends_m(arguments.grid_file, shenzhen.fetched().roads)
    mixtures = {
        "source": f"Fitted to {len(origins_m)} taxi trips of github.com/ni1o1/pygeo-tutorial",
        "crs": shenzhen.CRS,
        "origins": fit(origins_m).to_dict(),
        "destinations": fit(destinations_m).to_dict(),
    }
    with atomic_path(arguments.out) as path:
        path.write_text(json.dumps(mixtures, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
