"""Every kernel against its reference, on small made-up inputs of awkward sizes."""

import threading
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from hdrvid.devices.backend import Backend, Stage
from hdrvid.devices.examples import Example, Macros, RecordingBackend
from hdrvid.pipeline.kernel_check.agreement import difference
from hdrvid.pipeline.kernel_check.inputs import rebuilt
from hdrvid.pipeline.kernel_check.tour import tour

SIZES = ((37, 23), (272, 10), (263, 5))
"""Ragged for every vector, a whole number of vectors, and just over a tile of the last kernels."""
SLACK = 4.0
"""Chosen: OpenCL lets a device round worse than those did on which the tolerances were set."""
_MOST_OWN, _MOST_REBUILT = 48, 6
"""Of one size. Only the filters have so many launches of their own."""

_recording = threading.Lock()


@cache
def _recorded(width: int, height: int) -> list[Example]:
    backend = RecordingBackend()
    tour(backend, width, height)
    return backend.examples


def examples(sizes: Iterable[tuple[int, int]] = SIZES) -> list[Example]:
    """The launches of a tour at each size."""
    with _recording:
        return [example for size in sizes for example in _recorded(*size)]


def builds(launches: Iterable[Example]) -> list[list[Example]]:
    """Launches in groups that share their kernel and its macros."""
    groups: dict[tuple, list[Example]] = {}
    for example in launches:
        groups.setdefault((example.name, *sorted(example.macros.items())), []).append(example)
    return list(groups.values())


def examples_for(stage: Stage, macros: Macros) -> Iterator[Example]:
    """The launches of a kernel with these macros. Where a tour has none, some of its others are rebuilt."""
    for size in SIZES:
        every = [example for example in examples([size]) if example.stage == stage]
        if own := [example for example in every if example.macros == macros]:
            yield from own[:: len(own) // _MOST_OWN + 1]
        else:
            large = [example for example in every if min(example.shape[1:]) > 1]
            yield from (rebuilt(example, macros) for example in large[:: len(large) // _MOST_REBUILT + 1])


def first_fault(backend: Backend, launches: Iterable[Example], slack: float = SLACK) -> str:
    """How the first launch that goes wrong does so, or an empty text."""
    with np.errstate(all="ignore"):  # a faulty kernel may give anything
        return next(filter(None, (difference(each, each.result_on(backend), slack) for each in launches)), "")


def find_fault(backend: Backend, stage: Stage, macros: Macros) -> str:
    return first_fault(backend, examples_for(stage, macros))
