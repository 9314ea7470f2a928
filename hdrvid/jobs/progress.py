"""Counting frames, with a bar on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


class Progress:
    """Counts frames, and draws a bar if asked to and on a terminal."""

    def __init__(self) -> None:
        self.frames = 0

    @contextmanager
    def shown(self, total: int, wanted: bool, unit: str = "frames") -> Iterator[Callable[[int], None]]:
        def advance(frames: int) -> None:
            self.frames += frames
            if bar is not None:
                bar.update(frames)

        with ExitStack() as stack:
            bar = None
            if wanted and sys.stderr.isatty():
                from tqdm import tqdm

                bar = stack.enter_context(
                    tqdm(total=total or None, unit=f" {unit}", leave=False, dynamic_ncols=True)
                )
            yield advance
