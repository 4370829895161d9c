"""A window that shows frames at a steady rate."""

import logging
import os

from ..base.arrays import Ints

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
import pygame

NO_DISPLAY = (
    "amod-gym: there is no display, so render_mode='human' shows nothing. "
    "Use render_mode='rgb_array', or write a video with `amod render`."
)
_UNSEEN_DRIVERS = ("dummy", "offscreen")


class Window:
    """Once its user closes it, or if there is no display, the simulation runs on without it."""

    def __init__(self, title: str, fps: float) -> None:
        self._title, self._fps, self._clock = title, fps, pygame.time.Clock()
        self.is_open = _find_display()
        if not self.is_open:
            # Not an error: Gymnasium's checker tries this mode wherever it runs.
            logging.getLogger(__name__).warning(NO_DISPLAY)

    def show(self, frame: Ints) -> None:
        picture = pygame.image.frombuffer(frame.data, (frame.shape[1], frame.shape[0]), "RGB")
        screen = pygame.display.get_surface()
        if screen is None:  # the first frame, or another environment has closed the display
            pygame.display.init()
            pygame.display.set_caption(self._title)
            screen = pygame.display.set_mode(picture.get_size(), pygame.RESIZABLE)
        if any(map(_asks_to_close, pygame.event.get())):
            self.close()
            return
        place = picture.get_rect().fit(screen.get_rect())
        if place.size != picture.get_size():
            picture = pygame.transform.smoothscale(picture, place.size)
        screen.fill("white")
        screen.blit(picture, place)
        pygame.display.flip()
        self._clock.tick(self._fps)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            pygame.display.quit()


def _find_display() -> bool:
    # SDL would otherwise turn `kill` into a request to close the window.
    os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
    try:
        pygame.display.init()
    except pygame.error:
        return False
    if pygame.display.get_driver() in _UNSEEN_DRIVERS and not os.environ.get("SDL_VIDEODRIVER"):
        pygame.display.quit()
        return False
    return True


def _asks_to_close(event: pygame.event.Event) -> bool:
    escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
    return event.type == pygame.QUIT or escape
