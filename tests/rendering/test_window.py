"""render_mode="human", on SDL's dummy display."""

import numpy as np
import pygame
import pytest
from towns import make, random_town


@pytest.fixture
def env(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    with make(random_town(0), render_mode="human") as env:
        yield env


def test_the_window_shows_each_step_unasked(env):
    twin = make(random_town(0), render_mode="rgb_array")
    for each in (env, twin):
        each.reset(seed=0)
        each.step(0)
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    np.testing.assert_array_equal(shown, twin.render())
    assert env.render() is None
    env.close()
    assert not pygame.display.get_init()


@pytest.mark.parametrize(
    "event", [pygame.Event(pygame.QUIT), pygame.Event(pygame.KEYDOWN, key=pygame.K_ESCAPE)]
)
def test_the_episode_runs_on_after_its_window_is_closed(env, event):
    env.reset(seed=0)
    pygame.event.post(event)
    for _ in range(3):
        env.step(0)
    assert not pygame.display.get_init()
    assert env.unwrapped.time_series()["time_s"].iloc[-1] == 30


def test_with_no_display_it_says_so_once_and_runs_on(env, monkeypatch, caplog):
    monkeypatch.setenv("SDL_VIDEODRIVER", "none-such")
    env.reset(seed=0)
    env.step(0)
    (warning,) = caplog.messages
    assert "no display" in warning
