"""The clips that are measured: a slow pan over one picture, in each format."""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import OpenEXR
import pyradiance
from PIL import Image

from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import open_source
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings
from sample_media import scenes
from sample_media.writers import hdr10_frame, write_exr, write_hdr10

RADIANCE_TOOLS = Path(pyradiance.__file__).parent / "bin"

HD, UHD = (1920, 1080), (3840, 2160)
_DISTINCT = 20
"""Frames in the pan, which then goes back and forth."""
_STEP = 4
_LEVEL = 60.0
SECONDS = 24
"""The length of the clips on which hdrvid meets FFmpeg, as users' clips are long."""
_FRAMES = 24 * SECONDS


@dataclass(frozen=True)
class Inputs:
    pan: Path
    pan_360p: Path
    pan_exr: Path
    hdr10: Path
    """This and the clips below have 100 or 200 frames, or ten times as many."""
    hdr10_long: Path
    exr: Path
    exr_long: Path
    exr_4k: Path
    radiance: Path
    small: Path


def _light(picture: Path | None) -> np.ndarray:
    if picture is None:
        grain = np.random.default_rng(0).lognormal(0, 0.03, (HD[1], HD[0], 3))
        return (scenes.tunnel(*HD, 1.0) * grain / 10).astype(np.float32)
    first = open_source(picture, Settings()).first
    scene = Scenes(NumpyBackend(), first.size).get(first, Settings(), 1.0)
    return np.maximum(scene.backend.download(scene.light).transpose(1, 2, 0), 0) * np.float32(
        _LEVEL / scene.mean_luminance
    )


def _pan(light: np.ndarray, size: tuple[int, int]) -> Iterator[np.ndarray]:
    """The picture is mirrored to fill the frame. Enlarging it would smooth it, and flatter the codecs."""
    width, height = size
    wide = np.pad(light, ((0, height), (0, width + _STEP * _DISTINCT), (0, 0)), "symmetric")
    for n in range(_DISTINCT):
        yield wide[:height, _STEP * n : _STEP * n + width]


def _there_and_back(count: int) -> Iterator[int]:
    return islice(cycle([*range(_DISTINCT), *range(_DISTINCT - 2, 0, -1)]), count)


def _link(folder: Path, files: list[Path], count: int) -> None:
    folder.mkdir()
    for number, index in enumerate(_there_and_back(count)):
        (folder / f"{number:04d}{files[index].suffix}").hardlink_to(files[index])


def _write_radiance(path: Path, light: np.ndarray) -> None:
    """By Radiance's own encoder."""
    command: list[str | Path] = [
        RADIANCE_TOOLS / "pvalue",
        "-r",
        "-h",
        "-H",
        "-df",
        "-y",
        str(len(light)),
        "+x",
        str(light.shape[1]),
    ]
    path.write_bytes(subprocess.check_output(command, input=(light / 179).astype(np.float32).tobytes()))


def make(folder: Path, picture: Path | None) -> Inputs:
    """From a photograph, or else from the sample tunnel with grain. Clips that are there are used again."""
    names = (
        "pan.mp4",
        "pan-360p.mp4",
        "pan-exr",
        "hdr10.mp4",
        "hdr10-long.mp4",
        "exr",
        "exr-long",
        "exr-4k",
        "radiance",
        "small.exr",
    )
    inputs = Inputs(*(folder / name for name in names))
    if inputs.small.exists():
        return inputs
    (frames := folder / "frames").mkdir(parents=True)
    light, video = _light(picture), []
    for n, (frame, large) in enumerate(zip(_pan(light, HD), _pan(light, UHD), strict=True)):
        write_exr(frames / f"{n:02d}.exr", frame)
        write_exr(frames / f"4k-{n:02d}.exr", large)
        _write_radiance(frames / f"{n:02d}.hdr", frame)
        video.append(hdr10_frame(frame))
    _link(inputs.pan_exr, sorted(frames.glob("??.exr")), _FRAMES)
    _link(inputs.exr, sorted(frames.glob("??.exr")), 100)
    _link(inputs.exr_long, sorted(frames.glob("??.exr")), 1000)
    _link(inputs.exr_4k, sorted(frames.glob("4k-*.exr")), 100)
    _link(inputs.radiance, sorted(frames.glob("*.hdr")), 100)
    small = [hdr10_frame(frame.reshape(360, 3, 640, 3, 3).mean(axis=(1, 3))) for frame in _pan(light, HD)]
    for path, own, count in (
        (inputs.pan, video, _FRAMES),
        (inputs.pan_360p, small, _FRAMES),
        (inputs.hdr10, video, 200),
    ):
        write_hdr10(path, (own[index] for index in _there_and_back(count)), preset="veryfast", crf="18")
    looped(inputs.hdr10, inputs.hdr10_long, 10)
    write_exr(inputs.small, light[:180, :320])
    return inputs


def _converted(video: Path, copy: Path, before: str, after: str) -> Path:
    """The video alone through FFmpeg, with these flags for its input and its output."""
    flags = ["-y", "-v", "error", *before.split(), "-i", str(video), "-map", "0:v:0", *after.split()]
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), *flags, copy], check=True)
    return copy


def looped(video: Path, copy: Path, times: int) -> Path:
    """The video over and over, and not encoded again."""
    return _converted(video, copy, f"-stream_loop {times - 1}", "-c copy")


def as_h264(video: Path, copy: Path) -> Path:
    """The video as H.264 with B-frames, at a rate that makes it costly to decode."""
    return _converted(video, copy, "", "-c:v libx264 -preset veryfast -b:v 7M")


def panoramas(folder: Path) -> list[Path]:
    """The sample room, 4096 and 1024 pixels wide."""
    light, paths = _light(Path(scenes.__file__).with_name("room.exr")), []
    for width in (4096, 1024):
        planes = (Image.fromarray(plane).resize((width, width // 2)) for plane in light.transpose(2, 0, 1))
        paths.append(folder / f"panorama-{width}.exr")
        write_exr(
            paths[-1],
            np.dstack([np.asarray(plane) for plane in planes]).clip(0),
            envmap=OpenEXR.ENVMAP_LATLONG,
        )
    return paths
