"""A scenario's tables for either kind of coverage."""

from ...base.arrays import Floats, Ints
from ...base.table_cache import shared_table
from ...sim.scenario import Scenario
from .graph import GraphCover, graph_cover
from .raster import RasterCover, pixel_centres_m, prefix_sums, raster_cover

Cover = RasterCover | GraphCover


def new_cover(scenario: Scenario) -> Cover:
    settings = scenario.settings
    if settings.coverage == "graph":
        densities = [pattern.origin_p for pattern in scenario.forecast.patterns]
        return graph_cover(scenario.city.roads, densities, settings.radius_m, settings.fleet_size)
    return new_raster(scenario, settings.fleet_size)


def new_raster(scenario: Scenario, sites: int) -> RasterCover:
    settings, patterns = scenario.settings, scenario.forecast.patterns

    def build() -> Ints:
        return prefix_sums([pixel_density(scenario, index) for index in range(len(patterns))])

    mixtures = tuple(pattern.mixture for pattern in patterns)
    inputs = (scenario.city.roads.fingerprint, mixtures, settings.demand_concentration)
    prefix = shared_table("raster", (*inputs, settings.pixel_m), build)
    return raster_cover(scenario.xy_m, prefix, settings.pixel_m, settings.radius_m, sites)


def pixel_density(scenario: Scenario, pattern: int) -> Floats:
    """Return φ: each pixel's share of the requests, by row and column."""
    settings, patterns = scenario.settings, scenario.forecast.patterns
    pixels_m = pixel_centres_m(scenario.xy_m, settings.pixel_m, len(patterns)) + scenario.corner_m
    return patterns[pattern].mixture.shares(pixels_m, settings.demand_concentration)
