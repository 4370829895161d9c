"""`amod render`, with its files read back."""

import sys

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence
from towns import make, random_town

from amod_gym.cli.main import main
from amod_gym.harness.video import GUTTER_PX, Clip, Film
from amod_gym.render.painter import Painter


class Broken:
    steps = 0

    def act(self, observation):
        self.steps += 1
        return 0 if self.steps < 5 else 1 // 0


@pytest.fixture
def amod_render(monkeypatch, tmp_path):
    """Run the command in an empty folder, and return its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["amod", "render", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code

    return run


def read_gif(path):
    with Image.open(path) as gif:
        assert (gif.info["duration"], gif.info["loop"]) == (100, 0)
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def read_mp4(path):
    reader = imageio_ffmpeg.read_frames(path)
    facts = next(reader)
    assert (facts["fps"], facts["codec"]) == (10, "h264")
    return [np.frombuffer(frame, np.uint8).reshape(*facts["size"][::-1], 3) for frame in reader]


@pytest.mark.parametrize(("name", "read"), [("run.gif", read_gif), ("12:00.MP4", read_mp4)])
def test_the_file_holds_the_frames(amod_render, tmp_path, capsys, name, read):
    options = "--policy cvr lp --seed 2 --until-min 4 --every-s 60 --fps 10 --width 808"
    assert amod_render(f"{options} --out {name}") == 0
    assert f"{name}: 5 frames" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == [name]
    film = Film(["cvr", "lp"], seed=2, clip=Clip(until_min=4, every_s=60), width_px=808)
    painted, decoded = np.array(list(film.frames()), float), read(tmp_path / name)
    assert painted.shape[2] == 808
    errors = np.array([np.abs(painted - frame).mean(axis=(1, 2, 3)) for frame in decoded])
    assert errors.argmin(axis=1).tolist() == [0, 1, 2, 3, 4]
    assert errors.diagonal().max() < 4


def test_each_panel_is_its_policy_on_the_seed():
    city, clip = random_town(0), Clip(from_min=9, until_min=10, every_s=60)
    film = Film(["cvr", "do-nothing"], city=city, seed=7, clip=clip, width_px=1000 + GUTTER_PX)
    _, frame = film.frames()
    for title, hold_count, panel in (
        ("cvr", 0, frame[:, :500]),
        ("do-nothing", 10, frame[:, -500:]),
    ):
        env = make(city).unwrapped
        env.reset(seed=7)
        for _ in range(60):
            env.step(hold_count)
        np.testing.assert_array_equal(panel, Painter(env.scenario, title, 500).paint(env.sim))


@pytest.mark.parametrize(
    ("clip", "step_s", "times_s"),
    [
        (Clip(), 10, list(range(0, 10_801, 30))),
        (Clip(1, 2.25, 40), 20, [60, 100, 140]),
        (Clip(170, 999, 350), 70, [10_150, 10_500, 10_800]),
    ],
)
def test_frame_times(clip, step_s, times_s):
    assert clip.times_s(10_800, step_s) == times_s


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--out run.avi", "ends in .gif or .mp4"),
        ("--out nowhere/run.gif", "no folder nowhere"),
        ("--out run.gif --fps 0", "--fps must be"),
        ("--out run.gif --fps nan", "--fps must be"),
        ("--out run.gif --policy cvrr", "Did you mean 'cvr'"),
        ("--out run.gif --policy " + "cvr " * 13, "1 to 12 policies"),
        ("--out run.gif --policy cvr lp --title one", "once for each policy"),
        ("--out run.gif --seed -1", "--seed must be"),
        ("--out run.gif --every-s 15", "multiple of 10"),
        ("--out run.gif --every-s 0", "multiple of 10"),
        ("--out run.gif --from-min 180", "lasts 180 minutes"),
        ("--out run.gif --from-min 5 --until-min 5", "later than"),
        ("--out run.gif --width 10", "from 320 to 2560"),
        ("--out run.gif --set fleet_size=1,2", "one value"),
    ],
)
def test_refusals(amod_render, tmp_path, capsys, line, message):
    assert amod_render(line) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["run.gif", "run.mp4"])
def test_a_policy_that_fails_leaves_the_old_video(tmp_path, name):
    out = tmp_path / name
    out.write_text("old")
    with pytest.raises(ValueError, match="The policy Broken failed: ZeroDivisionError"):
        Film([Broken], city=random_town(0), width_px=320).write(out, 10)
    assert list(tmp_path.iterdir()) == [out]
    assert out.read_text() == "old"
