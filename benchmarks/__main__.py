"""Prints the table in docs/speed.md."""

import compileall
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import imageio_ffmpeg

import hdrvid
from benchmarks import inputs
from benchmarks.timing import Command, in_turns, mapping_seconds
from hdrvid.media.read import open_source
from hdrvid.settings import Settings
from hdrvid.stages.backends import open_backend

_X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "18", "-movflags", "+faststart"]
_FROM_HDR10 = (
    "zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable:desat=0,"
    "zscale=t=bt709:m=bt709:r=tv,format=yuv420p"
)
_FROM_EXR = (
    "format=gbrpf32le,tonemap=hable:desat=0,"
    "zscale=tin=linear:pin=709:p=709:t=bt709:m=bt709:r=tv,format=yuv420p"
)

Row = tuple[str, str, str, str]
"""The measure, its result, its target, and the figures behind it."""


def _ratio(measure: str, ours: float, theirs: float, most: float | None, unit: str = "s") -> Row:
    target = "none" if most is None else f"≤ {most:g} ×" + ": **missed**" * (ours / theirs > most)
    return measure, f"{ours / theirs:.2f} ×", target, f"{ours:.3g} against {theirs:.3g} {unit}"


@dataclass(frozen=True)
class Benchmark:
    clips: inputs.Inputs
    footage: Path | None
    scratch: Path
    device: str
    rounds: int

    def _map(self, source: Path, output: str, *options: str) -> Command:
        target = output if output == "-" else self.scratch / output
        return [
            sys.executable,
            "-m",
            "hdrvid",
            "map",
            source,
            target,
            "-yq",
            "--device",
            self.device,
            *options,
        ]

    def _ffmpeg(self, source: Path, filters: str) -> Command:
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
            *_X264,
        ]
        return [imageio_ffmpeg.get_ffmpeg_exe(), *flags, self.scratch / "peer.mp4"]

    def _seconds(self, *commands: Command, rounds: int = 1) -> list[float]:
        costs = in_turns({str(i): command for i, command in enumerate(commands)}, rounds * self.rounds)
        return [cost.seconds for cost in costs.values()]

    def warm_up(self) -> None:
        """Fill the caches of bytecode and kernels, as any earlier run would have."""
        compileall.compile_dir(Path(hdrvid.__file__).parent, quiet=1)
        sources = (self.clips.hdr10, self.clips.exr, self.clips.radiance, self.clips.small)
        commands = [
            self._map(source, "-", "--duration", "0.04", "--mean-luminance", "0.01") for source in sources
        ]
        in_turns(
            {str(i): command for i, command in enumerate([*commands, self._map(sources[-1], "o.png")])}, 1
        )

    def video(self) -> Iterator[Row]:
        clips = {"the pan": self.clips.hdr10}
        if self.footage:
            times = max(round(200 / len(open_source(self.footage, Settings()).index())), 1)
            clips = {
                "camera footage": inputs.looped(self.footage, self.scratch / "footage.mp4", times),
                **clips,
            }
        for name, clip in clips.items():
            peers = (self._ffmpeg(clip, filters) for filters in (_FROM_HDR10, "format=yuv420p"))
            ours, theirs, floor = self._seconds(self._map(clip, "o.mp4"), *peers)
            yield _ratio(
                f"HDR10 HEVC → H.264, {name}, against FFmpeg's `zscale` and `tonemap`", ours, theirs, 0.85
            )
            yield _ratio("Its floor: FFmpeg with no tone mapping, against the same", floor, theirs, None)

    def frames(self) -> Iterator[Row]:
        ours, theirs = self._seconds(
            self._map(self.clips.exr, "o.mp4"), self._ffmpeg(self.clips.exr / "%04d.exr", _FROM_EXR)
        )
        yield _ratio("ZIP EXR → H.264, against FFmpeg's `tonemap`", ours, theirs, 0.8)
        ours, theirs = self._seconds(
            self._map(self.clips.radiance, "-"), ["pcond", "-h", self.clips.radiance / "0000.hdr"]
        )
        faster, figures = theirs / ours * 100, f"{10 * ours:.3g} against {1000 * theirs:.0f} ms"
        yield (
            "Radiance → Y4M, a frame, against `pcond -h`",
            f"{faster:.1f} × faster",
            "≥ 12 ×" + ": **missed**" * (faster < 12),
            figures,
        )

    def mapping(self) -> Iterator[Row]:
        times = {
            name: 1000 * value
            for name, value in mapping_seconds(self.clips.exr, self.device, self.rounds).items()
        }
        own = times.pop("mollis")
        yield _ratio(
            "Mapping alone, by day, against one NumPy copy of the frame", own, times.pop("copy"), None, "ms"
        )
        for name, time in times.items():
            yield _ratio(f"Mapping with `{name}`, against `mollis`", time, own, 3, "ms")

    def scenes(self) -> Iterator[Row]:
        variants = [(), ("--mean-luminance", "0.001"), ("--fov", "120")]
        commands = [self._map(self.clips.exr, "-", *options) for options in variants]
        day, night, wide, large = self._seconds(*commands, self._map(self.clips.exr_4k, "-"))
        yield _ratio("EXR → Y4M at night, with acuity blur, against day", night, day, 1.6)
        yield _ratio("EXR → Y4M at 120°, against 40°", wide, day, 1.3)
        yield _ratio("4K against 1080p, time a pixel", large / 4, day, 1.15)

    def memory(self) -> Iterator[Row]:
        clips = self.clips
        jobs = {
            "exr": (clips.exr, "-"),
            "exr_long": (clips.exr_long, "-"),
            "hdr10": (clips.hdr10, "o.mp4"),
            "hdr10_long": (clips.hdr10_long, "o.mp4"),
        }
        peaks = {
            name: cost.megabytes
            for name, cost in in_turns({n: self._map(*job) for n, job in jobs.items()}, 1).items()
        }
        yield (
            "Peak memory, EXR → Y4M",
            f"{peaks['exr']:.0f} MB",
            "≤ 600 MB" + ": **missed**" * (peaks["exr"] > 600),
            "",
        )
        yield _ratio("The same at ten times the length", peaks["exr_long"], peaks["exr"], 1.1, "MB")
        yield _ratio(
            "Peak memory, HDR10 → H.264, at ten times the length",
            peaks["hdr10_long"],
            peaks["hdr10"],
            1.1,
            "MB",
        )

    def assess(self) -> Iterator[Row]:
        def command(source: Path, targets: int) -> Command:
            boxes = (
                f"--target={n}={200 + 300 * (n % 5)},{300 + 50 * (n // 5)},30,90" for n in range(targets)
            )
            return [sys.executable, "-m", "hdrvid", "assess", source, "-q", "--device", self.device, *boxes]

        clips = self.clips
        for name, clip in {"HDR10": clips.hdr10, "EXR": clips.exr}.items():
            ours, mapping = self._seconds(command(clip, 2), self._map(clip, "-"))
            yield _ratio(f"`assess` with two targets, {name}, against `map` to Y4M", ours, mapping, 1)
        jobs = {"short": (clips.exr, 2), "long": (clips.exr_long, 2), "many": (clips.exr, 20)}
        short, long, many = in_turns({name: command(*job) for name, job in jobs.items()}, 1).values()
        yield _ratio("Its peak memory at ten times the length", long.megabytes, short.megabytes, 1.1, "MB")
        yield _ratio("And with ten times the targets", many.megabytes, short.megabytes, None, "MB")

    def start(self) -> Iterator[Row]:
        imports = [
            sys.executable,
            "-c",
            "import av, click, filelock, numpy, OpenEXR, PIL.Image, platformdirs, pyopencl, tqdm",
        ]
        small, helping, peer = self._seconds(
            self._map(self.clips.small, "o.png"),
            [sys.executable, "-m", "hdrvid", "--help"],
            imports,
            rounds=5,
        )
        yield _ratio("A 320×180 picture, against importing the dependencies", small, peer, 2)
        yield _ratio(
            "`hdrvid --help`, which imports neither OpenCL nor PyAV, against the same", helping, peer, None
        )

    def pieces(self) -> Iterator[Row]:
        variants = [(), ("--resume",), ("--workers", "2")]
        commands = [
            self._map(self.clips.exr_long, "o.mp4", "--frames", "0-299", *options) for options in variants
        ]
        plain, resumable, spread = self._seconds(*commands)
        yield _ratio("EXR → H.264, 300 frames, with `--resume`, against a plain run", resumable, plain, None)
        yield _ratio("The same with `--workers 2`, on the same cores", spread, plain, None)


_PARTS = ("video", "frames", "mapping", "scenes", "memory", "assess", "start", "pieces")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--picture", type=Path, help="An HDR photograph to pan over, in place of the sample tunnel.")
@click.option("--footage", type=Path, help="A 1080p HDR10 video to measure too, looped to about 200 frames.")
@click.option("--device", default="opencl", help="As for hdrvid map.")
@click.option("--rounds", default=3, help="Turns for each command; the median counts.")
@click.option(
    "--keep", type=Path, help="A new folder for the clips, or one that has them from an earlier run."
)
def main(
    parts: tuple[str, ...],
    picture: Path | None,
    footage: Path | None,
    device: str,
    rounds: int,
    keep: Path | None,
) -> None:
    """Measure hdrvid beside its peers, at 1080p: all of it, or the named PARTS."""
    with tempfile.TemporaryDirectory() as scratch:
        click.echo("Making the clips...", err=True)
        benchmark = Benchmark(
            inputs.make(keep or Path(scratch), picture), footage, Path(scratch), device, rounds
        )
        benchmark.warm_up()
        click.echo(
            f"{open_backend(device).name}; {os.cpu_count()} cores; "
            f"FFmpeg {imageio_ffmpeg.get_ffmpeg_version()}\n"
        )
        click.echo("| Measure | Result | Target | Figures |\n|---|---|---|---|")
        for part in parts or _PARTS:
            for row in getattr(benchmark, part)():
                click.echo(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
