"""Measuring what an operator does to simple pictures."""

import av
import numpy as np
from pytest import approx

import hdrvid
from hdrvid.vision import adrian
from helpers.making import flat
from helpers.running import display, read_video

TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
"""IEC 61966-2-1."""
COLOURS = np.array([[1, 1, 1], [1.5, 0.8, 0.4], [0.4, 1.2, 0.6], [0.6, 0.8, 2]])
ROD_WHITE = -0.702 * 0.9505 + 1.039 + 0.433 * 1.089
"""The rods' luminance of D65 (Ledda and others, eq. 7)."""


def course(operator, before, after, seconds, **settings):
    """Linear pictures at times after a step."""
    mapper = hdrvid.Mapper(operator=operator, **settings)
    mapper.push(before, 0)
    return np.array([mapper.push(after, 1 + time, linear=True) for time in seconds])


def bands(colours, width=16):
    return flat(1, width * len(colours), 16) * np.repeat(colours, width, axis=0)


def contrast_kept(cycles_per_pixel, level, **settings):
    """How much of a faint grating's contrast is in the picture."""
    wave = 1 + 0.02 * np.sin(2 * np.pi * cycles_per_pixel * np.arange(1024))
    row = display(flat(level, 1024, 64) * wave[:, None], **settings)[32, 256:-256, 1]
    return row.std() / row.mean() / wave[256:-256].std()


def errors(ours, direct):
    relative = np.abs(ours / direct - 1)
    return relative.mean(), relative.max()


def sighting(path, box, **settings):
    """The figures of one target in one picture, whose values are cd/m²."""
    verdict = hdrvid.assess_file(path, target={"it": box}, **{"scale": 1, **settings})
    (target,) = verdict["observers"][0]["targets"]
    return target["lowest"] | {f"caution {name}": 1 for name in target["cautions"]}


def exact_level(picture, ground, mask, seen):
    """A 25-year-old's level, pixel by pixel, with the size and the veil that were `seen`."""
    window = np.ix_(mask.any(axis=1), mask.any(axis=0))
    level, behind, mask = picture[window], ground[window], mask[window]
    threshold = adrian.threshold(behind + seen["veil"], seen["size_arcmin"], 0.2, darker=level < behind)
    counts = mask * (level - behind) / (adrian.age_factor(25) * threshold)
    down, across = (
        np.exp(-((np.subtract.outer(np.arange(n), np.arange(n)) / (min(mask.shape) / 4)) ** 2) / 2)
        for n in mask.shape
    )
    return np.sqrt(np.mean((down @ counts @ across / (down @ mask @ across))[mask] ** 2))


def cautions(figures):
    return [name.removeprefix("caution ") for name in figures if name.startswith("caution ")]


def worst(path, **settings):
    figures = hdrvid.assess_file(path, **settings)["observers"][0]["worst"]
    return {name: figure["value"] for name, figure in figures.items() if figure}


def onsets(times, is_on):
    times = np.asarray(times)[is_on]
    return times[np.diff(times, prepend=-9) > 0.2]


def check_in_sync(path, seconds):
    """For a clip at 25 frames/s with a flash and a beep in each second."""
    times, frames = read_video(path)
    with av.open(path) as container:
        sound = [
            (f.time + np.arange(f.samples) / f.sample_rate, f.to_ndarray()) for f in container.decode(audio=0)
        ]
    moments = np.concatenate([own for own, _ in sound])
    loudness = np.concatenate([np.abs(samples).max(axis=0) for _, samples in sound])
    flashes = onsets(times, frames.mean(axis=(1, 2, 3)) > 128)
    assert np.subtract(times, times[0]) == approx(np.arange(25 * seconds) / 25, abs=1e-3)
    assert len(flashes) == seconds and onsets(moments, loudness > 0.2) == approx(flashes, abs=0.03)
    assert len(moments) / 48000 == approx(seconds, abs=0.1)
