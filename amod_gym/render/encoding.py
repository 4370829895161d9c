"""Streams frames through FFmpeg into a GIF or an MP4, holding one at a time."""

import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import imageio_ffmpeg

from ..base.arrays import Ints
from ..base.errors import AmodError
from ..base.files import atomic_path

GIF_COLOURS = 128
MOST_FPS = 50  # browsers slow down a GIF that is any faster

# Players assume BT.709 for large pictures, and FFmpeg's default is BT.601.
_MP4 = (
    *("-vf", "scale=out_color_matrix=bt709,format=yuv420p", "-colorspace", "bt709"),
    *("-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-movflags", "+faststart"),
    *("-f", "mp4"),
)
_LOSSLESS = ("-c:v", "libx264rgb", "-qp", "0", "-preset", "ultrafast", "-f", "nut")


def check_destination(out: Path, fps: float) -> None:
    """Refuse a video that could not be written, before any work goes into it."""
    if out.suffix.lower() not in (".gif", ".mp4"):
        raise AmodError(f"A video's name ends in .gif or .mp4, and {str(out)!r} does not.")
    if out.is_dir():
        raise AmodError(f"{out} is a folder. Name a file.")
    if not out.parent.is_dir():
        raise AmodError(f"There is no folder {out.parent}. Make it first.")
    if not 1 <= fps <= MOST_FPS:
        raise AmodError(f"--fps must be from 1 to {MOST_FPS}, not {fps:g}.")


def write_video(frames: Iterator[Ints], out: Path, fps: float) -> None:
    """Write RGB frames of one even size. ``out`` is replaced only by a whole video."""
    check_destination(out, fps)
    with atomic_path(out) as scratch:
        scratch.touch()  # an unwritable folder shows now, not after the last frame
        first = next(frames)
        size = f"{first.shape[1]}x{first.shape[0]}"
        source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-r", str(fps), "-i", "-")
        if out.suffix.lower() == ".mp4":
            _ffmpeg(*source, *_MP4, scratch, frames=chain([first], frames))
            return
        # One palette must suit every frame, so they wait on disk until it is known.
        with tempfile.TemporaryDirectory() as folder:
            film, colours = Path(folder, "film.nut"), Path(folder, "colours.nut")
            _ffmpeg(*source, *_LOSSLESS, film, frames=chain([first], frames))
            choose = f"palettegen=max_colors={GIF_COLOURS}"
            _ffmpeg("-i", film, "-vf", choose, "-c:v", "png", colours)
            apply = "paletteuse=dither=none"
            _ffmpeg("-i", film, "-i", colours, "-lavfi", apply, "-f", "gif", scratch)


def _ffmpeg(*arguments: str | Path, frames: Iterable[Ints] = ()) -> None:
    # A relative path could read as an option or as a URL.
    words = [str(word.absolute()) if isinstance(word, Path) else word for word in arguments]
    command = [_find_ffmpeg(), "-y", "-xerror", "-loglevel", "error", *words]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert process.stdin is not None
        try:
            with suppress(BrokenPipeError), process.stdin:  # its log says why it stopped
                process.stdin.writelines(frame.data for frame in frames)
            process.wait()
        finally:
            process.kill()
            process.wait()
        log.seek(0)
        complaint = log.read(2000).decode(errors="replace").strip()
    if process.returncode:
        cause = complaint.splitlines()[0] if complaint else f"status {process.returncode}"
        raise AmodError(f"FFmpeg could not write the video: {cause}")


def _find_ffmpeg() -> str:
    try:
        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError:
        raise AmodError("Videos need FFmpeg. Install it, or set IMAGEIO_FFMPEG_EXE.") from None
