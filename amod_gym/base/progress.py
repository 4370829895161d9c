"""A progress bar on standard error, or in a notebook's cell."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

_REDRAWS_PER_S = 4
_NOTEBOOK_WIDTH = 30


@contextmanager
def progress_bar(
    title: str, total: int, done: int = 0, *, show: bool | None = None
) -> Iterator[Callable[[], None]]:
    """Yield a function that counts one more. By default it shows in terminals and notebooks."""
    console = Console(stderr=True)
    if show is None:
        show = console.is_terminal or console.is_jupyter
    if not show:
        yield lambda: None
        return
    if console.is_jupyter:
        yield from _in_notebook(title, total, done)
        return
    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(compact=True))
    with Progress(
        *columns,
        console=console,
        refresh_per_second=_REDRAWS_PER_S,
        redirect_stdout=False,
        transient=True,
    ) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda: bar.advance(task)


def _in_notebook(title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    """Rich's bar needs ipywidgets there, and warns without it. A line of text needs nothing."""
    drawn_s = time.monotonic()

    def line() -> dict[str, str]:
        filled = _NOTEBOOK_WIDTH * done // max(total, 1)
        return {"text/plain": f"{title} {'█' * filled:░<{_NOTEBOOK_WIDTH}} {done:,}/{total:,}"}

    def advance() -> None:
        nonlocal done, drawn_s
        done += 1
        if done == total or time.monotonic() - drawn_s > 1 / _REDRAWS_PER_S:
            shown.update(line(), raw=True)
            drawn_s = time.monotonic()

    shown = import_module("IPython.display").display(line(), raw=True, display_id=True)
    yield advance
