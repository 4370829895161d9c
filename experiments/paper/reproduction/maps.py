"""Figs. 3, 5, 8 and 9: the densities, and a few vehicles finding their places with no riders."""

import numpy as np

from amod_gym.control.steering import new_steering, partition
from amod_gym.render.city_map import draw_density, draw_roads

INK, EXACT, NEAREST = "#1d242c", "#d1121f", "#0a58ca"


def figure_5(study):
    city = study.env().unwrapped.city
    figure = study.figure("Fig. 5: the fitted densities", 12, 4.2)
    ends = {"Origins": city.demand.origins, "Destinations": city.demand.destinations}
    top = None
    for ax, (title, mixture) in zip(figure.subplots(1, 2), ends.items(), strict=True):
        image = draw_density(ax, city.roads, mixture, vmax=top)
        top = image.norm.vmax
        draw_roads(ax, city.roads)
        ax.set_title(title)
    figure.colorbar(image, ax=figure.axes, shrink=0.7, label="% of trips per km²")
    study.save("fig-5", figure)


def figure_3(study):
    title = "Fig. 3: CVR draws a scattered fleet toward demand"
    _trajectories(study, "fig-3", title, [0, 6, 15, 40], fleet_size=25)


def figure_8(study):
    _trajectories(study, "fig-8", "Fig. 8: CVR", [0, 8, 16, 24], fleet_size=10, close_up=True)


def figure_9(study):
    title, steps = "Fig. 9: CVR-graph", [0, 8, 16, 24]
    _trajectories(study, "fig-9", title, steps, fleet_size=10, close_up=True, coverage="graph")


def _trajectories(study, name, title, steps, close_up=False, **settings):
    env = study.env(demand_per_hour=0, **settings)
    if close_up:
        env = study.env(demand_per_hour=0, start_nodes=_near_the_peak(env.unwrapped), **settings)
    env.reset(seed=0)
    core = env.unwrapped
    history = np.array(list(_watch(env, steps[-1])))
    figure = study.figure(title, *((12, 3.9) if close_up else (10, 7.4)))
    grid = figure.subplots(*((1, 4) if close_up else (2, 2)))
    for ax, step in zip(grid.flat, steps, strict=True):
        _draw_step(ax, core, history[: step + 1], close_up)
        if close_up:
            _zoom(ax, core, history)
        ax.set_title(f"Step {step} ({step * core.settings.control_period_s} s)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    study.save(name, figure)


def _near_the_peak(core):
    xy_m, peak = core.city.roads.xy_m, core.scenario.forecast.patterns[0].origin_p.argmax()
    away_m = np.linalg.norm(xy_m - xy_m[peak], axis=1)
    near = core.city.roads.node_ids[away_m < 2200]
    return np.random.default_rng(0).choice(near, core.settings.fleet_size, replace=False)


def _watch(env, steps):
    """Yield every vehicle's position and centroid at the start and after each step."""
    core = env.unwrapped
    steering = new_steering(core.scenario)
    for _ in range(steps + 1):
        partition(core.sim, steering, False)
        yield steering.sites.copy()
        env.step(0)


def _draw_step(ax, core, history, close_up):
    roads, (west_m, south_m), now = core.city.roads, core.scenario.corner_m, history[-1]
    draw_density(ax, roads, core.city.demand.origins).set_alpha(0.5)
    draw_roads(ax, roads, color="#9aa2ad")
    x_m, y_m = history["x_m"] + west_m, history["y_m"] + south_m
    ax.plot(x_m, y_m, ":", color=INK, linewidth=1.2)
    ax.plot(x_m[-1], y_m[-1], "o", color=INK, mfc="none", label="Vehicle")
    if core.settings.coverage == "continuous":
        exact_m = now["centroid_x_m"] + west_m, now["centroid_y_m"] + south_m
        ax.plot(*exact_m, "+", color=EXACT, markersize=8, label="Exact centroid")
    if close_up:
        ax.plot(*roads.xy_m[now["target"]].T, "x", color=NEAREST, label="Target node")


def _zoom(ax, core, history):
    places_m = np.c_[history["x_m"].ravel(), history["y_m"].ravel()] + core.scenario.corner_m
    low_m, high_m = places_m.min(axis=0), places_m.max(axis=0)
    half_m = (high_m - low_m).max() / 2 + 300
    east_m, north_m = (low_m + high_m)[:, None] / 2 + [-half_m, half_m]
    ax.set(xlim=east_m, ylim=north_m)
    for scale_bar in (*ax.texts, ax.lines[0]):
        scale_bar.remove()
