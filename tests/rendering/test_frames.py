"""What render() returns, and that looking changes nothing."""

import copy
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from PIL import ImageColor
from towns import finish, make, random_town, start_at, street

from amod_gym.city import SpeedModel
from amod_gym.envs.reward import GridlockWarning
from amod_gym.render import captions, palette
from amod_gym.render.canvas import Canvas
from amod_gym.render.text import ink, one_line

MODES = [
    {"action_mode": "hold_count"},
    {"action_mode": "hold_count", "coverage": "graph", "routing": "search"},
    {"action_mode": "hold_fraction"},
    {"action_mode": "targets"},
    {"action_mode": "zones", "zone_count": 4},
]


def the_map(frame):
    """Cut off the captions of a wide city's frame, which is 640 points across."""
    scale = frame.shape[1] / 640
    return frame[round(captions.HEADER * scale) + 1 : -round(captions.FOOTER * scale) - 1]


def along_street(frame, colour):
    """Return where a colour lies on the map, from 0 at the west end of the street to 1, or None."""
    _, columns = np.nonzero((the_map(frame) == ImageColor.getrgb(colour)).all(axis=2))
    return (columns.mean() * 640 / frame.shape[1] - 14) / (640 - 28) if len(columns) else None


@pytest.fixture
def written(monkeypatch):
    """Every line of text that is drawn."""
    lines, write = [], Canvas.text

    def note(self, x, baseline, text, *arguments, **options):
        lines.append(text)
        return write(self, x, baseline, text, *arguments, **options)

    monkeypatch.setattr(Canvas, "text", note)
    return lines


def test_a_ride_is_drawn_where_it_happens():
    # At 10 m/s from 0 m: the pick-up at 1000 m comes at 100 s, and the drop-off at 2000 m at 200 s.
    env = start_at(street([0, 500, 1000, 2000], [(0, 2, 3)]), [0], render_mode="rgb_array")
    expected = {
        0: {palette.HELD: 0},
        30: {palette.ASSIGNED: 0.15, palette.WAITING: 0.5},
        70: {palette.ASSIGNED: 0.35, palette.WAITING: 0.5},
        150: {palette.CARRYING: 0.75},
        210: {palette.HELD: 1},
    }
    colours = [*palette.STATE_COLOURS.values(), palette.WAITING]
    for time_s in range(0, 220, 10):
        if time_s in expected:
            frame = env.render()
            seen = {colour: along_street(frame, colour) for colour in colours}
            seen = {colour: place for colour, place in seen.items() if place is not None}
            assert seen == pytest.approx(expected[time_s], abs=0.005), time_s
        env.step(1)


def test_a_cancellation_is_marked_for_three_minutes():
    env = start_at(street([0, 4000, 8000], [(0, 1, 2)]), [0], render_mode="rgb_array")
    marked = {}
    for time_s in range(10, 260, 10):
        env.step(1)
        if time_s in (50, 60, 230, 240):
            marked[time_s] = along_street(env.render(), palette.INK)
    middle = pytest.approx(0.5, abs=0.005)
    assert marked == {50: None, 60: middle, 230: middle, 240: None}


@pytest.mark.parametrize(
    "settings", MODES, ids=lambda settings: "-".join(map(str, settings.values()))
)
def test_watching_changes_nothing_and_a_frame_depends_only_on_its_moment(settings):
    def play(every):
        env = make(random_town(1), render_mode="rgb_array", decision_period_s=120, **settings)
        env.reset(seed=3)
        env.action_space.seed(3)
        frames = {}
        for step in range(1, 31):
            info = env.step(env.action_space.sample())[-1]
            if step % every == 0:
                frames[step] = env.render()
        return info["metrics"], frames

    (watched, often), (glanced, seldom), (unwatched, _) = play(2), play(14), play(99)
    assert watched == glanced == unwatched
    assert len({frame.tobytes() for frame in often.values()}) == 15
    for step, frame in seldom.items():
        assert (frame.dtype, frame.shape[2]) == (np.uint8, 3)
        np.testing.assert_array_equal(frame, often[step])


def test_graph_cells_go_out_when_no_vehicle_is_idle():
    city = street([0, 1000, 2000, 9000], [(15, 1, 3)])
    idle, busy = [], []
    for coverage in ("graph", "continuous"):
        env = start_at(city, [1], render_mode="rgb_array", coverage=coverage, radius_m=400)
        env.step(0)
        idle.append(the_map(env.render()))
        for _ in range(20):
            env.step(1)
        busy.append(the_map(env.render()))
    assert not np.array_equal(*idle)
    np.testing.assert_array_equal(*busy)


def test_the_last_frame_gives_the_metrics(written):
    env = make(random_town(2), render_mode="rgb_array")
    env.reset(seed=0)
    metrics = finish(env, 0)["metrics"]
    env.render()
    cancelled = round(metrics["requests"] * (1 - metrics["completion_rate"]))
    assert {
        f"{metrics['completion_rate']:.1%}",
        f"{metrics['mean_wait_s']:.0f} s",
        f"{metrics['rebalancing_km']:.0f} km",
        str(cancelled),
        "01:00",
        "Coverage cell",
    } <= set(written)


def test_cells_are_left_out_until_coverage_control_moves_someone(written):
    env = make(random_town(2), render_mode="rgb_array")
    env.reset(seed=0)
    env.step(10)
    env.render()
    assert "Demand" in written
    assert "Coverage cell" not in written


def test_gridlock_is_named(written):
    city = replace(random_town(0), speed=SpeedModel(36.0, 12.0))
    env = make(city, render_mode="rgb_array")
    env.reset(seed=0)
    with pytest.warns(GridlockWarning):
        finish(env, 0)
    env.render()
    assert any(line.startswith("Gridlock at 00:") for line in written)


@pytest.mark.parametrize(
    ("start_s", "time_s", "duration_s", "text"),
    [
        (0, 59, 3600, "00:00"),
        (23 * 3600, 5400, 7200, "00:30"),
        (23 * 3600, 5400, 200_000, "Day 2, 00:30"),
    ],
)
def test_the_clock(start_s, time_s, duration_s, text):
    assert captions.clock_text(start_s, time_s, duration_s) == text


@pytest.mark.parametrize("text", ["$x^2$ <b>", "深圳", "a\nb\x00", "", "W" * 5000])
def test_any_text_fits_its_room(text):
    mask, _ = ink(text, 17, True, 120)
    assert mask.shape[1] <= 121
    assert one_line(text).isprintable()


def test_no_frame_before_reset():
    with pytest.raises(ResetNeeded):
        make(random_town(0), render_mode="rgb_array").unwrapped.render()


def test_a_copy_draws_the_same():
    env = make(random_town(0), render_mode="rgb_array").unwrapped
    env.reset(seed=0)
    env.step(0)
    np.testing.assert_array_equal(env.render(), copy.deepcopy(env).render())


def test_nothing_is_loaded_until_render_is_called():
    script = """
import sys, gymnasium as gym
env = gym.make("amod_gym:AMoD-Shenzhen-v0", render_mode="rgb_array")
env.reset(seed=0), env.step(0)
print(sorted({"amod_gym.render", "matplotlib", "pygame"} & set(sys.modules)))
env.render()
print(sorted({"amod_gym.render", "matplotlib.pyplot", "pygame"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["[]", "['amod_gym.render']"], done.stderr


def test_record_video(tmp_path):
    env = make(random_town(0), render_mode="rgb_array", decision_period_s=600)
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), fps=2)
    env.reset(seed=0)
    finish(env, 0)
    env.close()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert imageio_ffmpeg.count_frames_and_secs(video)[0] == 7
