"""What is measured. Each part gives rows of the table."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from benchmarks import inputs, mapping, viewer
from benchmarks.timing import Command, in_turns
from hdrvid.media.read import open_source
from hdrvid.settings import Settings

_X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "18", "-movflags", "+faststart"]
_FROM_HDR10 = (
    "zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable:desat=0,"
    "zscale=t=bt709:m=bt709:r=tv,format=yuv420p"
)
_FROM_EXR = (
    "format=gbrpf32le,tonemap=hable:desat=0,"
    "zscale=tin=linear:pin=709:p=709:t=bt709:m=bt709:r=tv,format=yuv420p"
)
_NO_MAPPING = "format=yuv420p"

Row = tuple[str, Sequence[str], str]
"""The measure, its result for each kernel variant or for the first alone, and the figures behind it."""


def _ratios(measure: str, ours: Sequence[float], theirs: Sequence[float], unit: str = "s") -> Row:
    """`theirs` has one figure for each of ours, or one for all."""
    pairs = zip(ours, cycle(theirs))
    figures = (" and ".join(f"{value:.3g}" for value in side) for side in (ours, theirs))
    return measure, [f"{a / b:.2f} ×" for a, b in pairs], "{} against {} ".format(*figures) + unit


@dataclass(frozen=True)
class Benchmark:
    clips: inputs.Inputs
    footage: Path | None
    scratch: Path
    device: str
    rounds: int
    forms: Sequence[str]
    """Of the kernels, as `HDRVID_KERNELS` takes them."""

    def _hdrvid(self, *arguments: str | Path) -> Command:
        return [sys.executable, "-m", "hdrvid", *arguments, "-yq", "--device", self.device]

    def _map(self, source: Path, output: str = "-", *options: str | Path) -> Command:
        return self._hdrvid("map", source, output if output == "-" else self.scratch / output, *options)

    def _assess(self, source: Path, targets: int = 2) -> Command:
        boxes = (f"--target={n}={200 + 300 * (n % 5)},{300 + 50 * (n // 5)},30,90" for n in range(targets))
        return self._hdrvid("assess", source, *boxes)

    def _ffmpeg(self, source: Path, filters: str, *options: str, encodes: bool = True) -> Command:
        output: Command = [*_X264, self.scratch / "peer.mp4"] if encodes else ["-f", "yuv4mpegpipe", "-"]
        flags = [
            "-nostdin",
            "-y",
            "-v",
            "error",
            "-i",
            str(source),
            "-vf",
            filters,
            "-fps_mode",
            "passthrough",
        ]
        return [imageio_ffmpeg.get_ffmpeg_exe(), *flags, *options, *output]

    def _in_each_form(self, command: Command) -> list[Command]:
        return [["env", f"HDRVID_KERNELS={variant}", *command] for variant in self.forms]

    def _seconds(
        self, ours: Sequence[Command], others: Sequence[Command] = (), rounds: int = 1
    ) -> list[list[float]]:
        """For each of `ours` in every variant, and then for each of the `others` once. All take turns."""
        groups = [*map(self._in_each_form, ours), *([command] for command in others)]
        costs = iter(in_turns([command for group in groups for command in group], rounds * self.rounds))
        return [[next(costs).seconds for _ in group] for group in groups]

    def _sizes(self, measure: str, ours: str, theirs: str) -> Row:
        first, second = ([(self.scratch / name).stat().st_size / 1e6] for name in (ours, theirs))
        return _ratios(measure, first, second, "MB")

    @cached_property
    def _videos(self) -> dict[str, Path]:
        if not self.footage:
            return {"the pan": self.clips.pan}
        source = open_source(self.footage, Settings())
        times = max(round(inputs.SECONDS * source.rate / len(source.index())), 1)
        return {
            "the pan": self.clips.pan,
            "footage": inputs.looped(self.footage, self.scratch / "footage.mp4", times),
        }

    def warm_up(self) -> None:
        """Fill the caches of bytecode and kernels, as any earlier run would have."""
        # Container images often set this. After an install by uv, each run would then compile NumPy anew.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        clips, night = self.clips, ("--mean-luminance", "0.01", "--stats", self.scratch / "s.csv")
        commands = [
            self._map(source, "-", *night) for source in (*self._videos.values(), clips.exr, clips.radiance)
        ]
        commands += [self._map(clips.hdr10, "-", "--operator", "bt2390"), self._map(clips.small, "o.png")]
        commands += [self._map(source, "-", "--operator", "local") for source in self._videos.values()]
        commands += [self._map(clips.small, "-", "--fov", "360", "--look", "0:0:0")]
        commands += [self._map(clips.hdr10, "-", "--colorspace", "slog3")]
        commands += [self._assess(clips.hdr10), self._assess(clips.exr)]
        in_turns(
            [each for command in commands for each in self._in_each_form([*command, "--frames", "0"])], 1
        )

    def stream(self) -> Iterator[Row]:
        for name, clip in self._videos.items():
            ours = [self._map(clip, "-", "--operator", own) for own in ("mollis", "local", "bt2390")]
            peers = [self._ffmpeg(clip, filters, encodes=False) for filters in (_FROM_HDR10, _NO_MAPPING)]
            mollis, local, plain, theirs, floor = self._seconds(ours, peers)
            yield _ratios(f"HDR10 → Y4M, {name}, against FFmpeg's `zscale` and `tonemap`", mollis, theirs)
            yield _ratios("The same with `local`", local, theirs)
            yield _ratios("The same with `bt2390`", plain, theirs)
            yield _ratios("FFmpeg itself with no tone mapping, against the same", floor, theirs)
        h264 = inputs.as_h264(clip, self.scratch / "h264.mp4")
        mollis, theirs = self._seconds([self._map(h264)], [self._ffmpeg(h264, _FROM_HDR10, encodes=False)])
        yield _ratios(
            "That last clip as H.264 at 7 Mbit/s → Y4M, against `zscale` and `tonemap`", mollis, theirs
        )

    def video(self) -> Iterator[Row]:
        for name, clip in {**self._videos, "the pan at 360p": self.clips.pan_360p}.items():
            peers = [self._ffmpeg(clip, filters) for filters in (_NO_MAPPING, _FROM_HDR10)]
            rounds = 3 if clip == self.clips.pan_360p else 1  # short runs vary most
            ours, floor, theirs = self._seconds([self._map(clip, "o.mp4")], peers, rounds)
            yield _ratios(f"HDR10 → H.264, {name}, against FFmpeg's `zscale` and `tonemap`", ours, theirs)
            yield self._sizes("The size of that file, against FFmpeg's", "o.mp4", "peer.mp4")
            yield _ratios("The time against FFmpeg with no tone mapping", ours, floor)

    def frames(self) -> Iterator[Row]:
        exr, radiance = self.clips.pan_exr, self.clips.radiance
        ours, theirs = self._seconds([self._map(exr, "o.mp4")], [self._ffmpeg(exr / "%04d.exr", _FROM_EXR)])
        yield _ratios("ZIP EXR → H.264, against FFmpeg's `tonemap`", ours, theirs)
        yield self._sizes("The size of that file, against FFmpeg's", "o.mp4", "peer.mp4")
        ours, theirs = self._seconds([self._map(radiance)], [["pcond", "-h", radiance / "0000.hdr"]])
        yield _ratios(
            "Radiance → Y4M, a frame, against `pcond -h`", [10 * s for s in ours], [1000 * theirs[0]], "ms"
        )

    def cameras(self) -> Iterator[Row]:
        """The same codes are read both ways, so that decoding costs the same."""
        log = ("--colorspace", "slog3", "--scale", "300")
        ours, theirs = self._seconds([self._map(self.clips.pan, "-", *own) for own in (log, ())])
        yield _ratios("S-Log3 → Y4M, the pan, against PQ", ours, theirs)

    def scenes(self) -> Iterator[Row]:
        clip, variants = (
            self.clips.hdr10,
            {
                "HDR10 → Y4M at 120°, against 40°": ("--fov", "120"),
                "At night, with acuity blur, against day": ("--mean-luminance", "0.001"),
                "With `--stats`, against without": ("--stats", str(self.scratch / "s.csv")),
            },
        )
        commands = [self._map(clip, "-", *options) for options in ((), *variants.values())]
        day, *others, assessed = self._seconds([*commands, self._assess(clip)])
        yield from (_ratios(name, seconds, day) for name, seconds in zip(variants, others, strict=True))
        yield _ratios("`assess` with two targets, against `map` to Y4M", assessed, day)
        exr, large, assessed = self._seconds(
            [], [self._map(self.clips.exr), self._map(self.clips.exr_4k), self._assess(self.clips.exr)]
        )
        yield _ratios("The same for EXR", assessed, exr)
        yield _ratios("EXR → Y4M at 4K against 1080p, time a pixel", [large[0] / 4], exr)

    def questions(self) -> Iterator[Row]:
        clip, depth = self.clips.hdr10, self.scratch / "depth.npy"
        np.save(depth, np.tile(np.float32(2) + np.arange(1080, dtype=np.float32)[:, None] // 120, 1920))
        other = shutil.copy(clip, self.scratch / "other.mp4")
        variants = {
            "`assess` with a second design, against without": ("--panel=", f"--panel=input={other}"),
            "With a road's grid": ("--road-field=300,1000,1600,1000,1200,700,700,700",),
            "With hazards, and one depth pass for all frames": ("--depth", str(depth)),
        }
        plain, *others = self._seconds([], [[*self._assess(clip), *own] for own in ((), *variants.values())])
        yield from (_ratios(name, seconds, plain) for name, seconds in zip(variants, others, strict=True))

    def mapping(self) -> Iterator[Row]:
        command: Command = [
            sys.executable,
            "-m",
            "benchmarks.mapping",
            self.clips.hdr10,
            self.device,
            str(self.rounds),
        ]
        times = [mapping.in_a_child(each) for each in self._in_each_form(command)]

        def of(name: str) -> list[float]:
            return [1000 * each[name] for each in times]

        yield "The host's work for a frame", [f"{ms:.1f} ms" for ms in of("host")], ""
        yield _ratios("Mapping alone, against one NumPy copy of the frame", of("mollis"), of("copy"), "ms")
        for name in list(times[0])[3:]:
            yield _ratios(f"Mapping with `{name}`, against `mollis`", of(name), of("mollis"), "ms")

    def memory(self) -> Iterator[Row]:
        clips = self.clips
        jobs = {
            "EXR → Y4M": (self._map(clips.exr), self._map(clips.exr_long)),
            "HDR10 → Y4M": (self._map(clips.hdr10), self._map(clips.hdr10_long)),
            "HDR10 → H.264": (self._map(clips.hdr10, "o.mp4"), self._map(clips.hdr10_long, "o.mp4")),
            "HDR10 → Y4M with `local`": tuple(
                self._map(clip, "-", "--operator", "local") for clip in (clips.hdr10, clips.hdr10_long)
            ),
            "`assess` of HDR10": (self._assess(clips.hdr10), self._assess(clips.hdr10_long)),
        }
        for name, commands in jobs.items():
            short, long = (cost.megabytes for cost in in_turns(commands, 1))
            yield _ratios(f"Peak memory, {name}, at ten times the length", [long], [short], "MB")
        (many,) = in_turns([self._assess(clips.hdr10, 20)], 1)
        yield _ratios("And with ten times the targets", [many.megabytes], [short], "MB")

    def start(self) -> Iterator[Row]:
        for name, clip in {"1080p": self.clips.pan, "360p": self.clips.pan_360p}.items():
            ours, theirs = self._seconds(
                [self._map(clip, "o.mp4", "--frames", "0")],
                [self._ffmpeg(clip, _FROM_HDR10, "-frames:v", "1")],
                rounds=3,
            )
            yield _ratios(f"Start-up: one frame of the pan at {name} → H.264, against FFmpeg", ours, theirs)
        imports = "import av, click, filelock, numpy, OpenEXR, PIL.Image, platformdirs, pyopencl, tqdm"
        others = [sys.executable, "-m", "hdrvid", "--help"], [sys.executable, "-c", imports]
        small, helping, peer = self._seconds([self._map(self.clips.small, "o.png")], others, rounds=3)
        yield _ratios("A 320×180 picture, against importing the dependencies", small, peer)
        yield _ratios(
            "`hdrvid --help`, which imports neither OpenCL nor PyAV, against the same", helping, peer
        )

        cache, costs = self.scratch / "cache", []
        for command in self._in_each_form(self._map(self.clips.hdr10, "o.mp4", "--frames", "0-9")):
            pairs = []
            for _ in range(self.rounds):
                shutil.rmtree(cache, ignore_errors=True)
                pairs.append(
                    [
                        cost.seconds
                        for cost in in_turns([["env", f"HDRVID_CACHE_DIR={cache}", *command]] * 2, 1)
                    ]
                )
            costs.append(sorted(pairs, key=lambda pair: pair[0] - pair[1])[len(pairs) // 2])
        figures = " and ".join(f"{cold:.3g} against {warm:.3g}" for cold, warm in costs)
        yield (
            "The first run ever, against a warm one",
            [f"{cold - warm:.1f} s more" for cold, warm in costs],
            f"{figures} s",
        )

    def looking(self) -> Iterator[Row]:
        large, small = inputs.panoramas(self.scratch)
        walks = [
            self._map(panorama, "-", "--look", "0:0:0,4:300:60", "--duration", str(seconds))
            for panorama in (large, small)
            for seconds in (4, 0.5)
        ]
        times = [seconds for (seconds,) in self._seconds([], walks)]
        each = [1000 * (long - short) / 84 for long, short in (times[:2], times[2:])]
        yield _ratios("`--look` at 720p, a frame: a 4K panorama against a 1K one", each[:1], each[1:], "ms")
        command: Command = [
            sys.executable,
            "-m",
            "hdrvid",
            "view",
            large,
            "-q",
            "--no-browser",
            "--device",
            self.device,
        ]
        clients = {"the server alone": viewer.alone, "with Chromium on the same cores": viewer.in_a_browser}
        for name, dragged in clients.items():
            if lives := [live for each in self._in_each_form(command) if (live := dragged(each))]:
                widths = " and ".join(f"{live.width:.0f}" for live in lives)
                rates, delays = (
                    [f"{a.rate:.1f} frames/s" for a in lives],
                    [f"{a.delay:.0f} ms" for a in lives],
                )
                yield (
                    f"`view` of the 4K one, dragged, {name}",
                    rates,
                    f"{widths} wide; designed for 20 at 960",
                )
                yield "From the mouse to its picture", delays, "designed for 150 ms"

    def pieces(self) -> Iterator[Row]:
        variants = {"plain": (), "`--resume`": ("--resume",), "`--workers 2`": ("--workers", "2")}
        for count in (96, 576):
            commands = [
                self._map(self.clips.pan_exr, f"{n}.mp4", "--frames", f"0-{count - 1}", *options)
                for n, options in enumerate(variants.values())
            ]
            plain, *others = in_turns(commands, self.rounds)
            for n, (name, cost) in enumerate(zip(list(variants)[1:], others, strict=True), 1):
                job = f"EXR → H.264, {count} frames, with {name}, against a plain run"
                yield _ratios(job, [cost.seconds], [plain.seconds])
                yield _ratios("Its CPU time", [cost.cpu_seconds], [plain.cpu_seconds])
                yield self._sizes("Its file's size", f"{n}.mp4", "0.mp4")
