"""Writing frames. A sink is a context that gives a function, which takes each frame's planes."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from hdrvid.errors import naming
from hdrvid.media.write.clip import Clip, Write
from hdrvid.media.write.output import Output
from hdrvid.media.write.pictures import picture_sink
from hdrvid.media.write.scratch import Scratch
from hdrvid.media.write.y4m import y4m_sink


def discard(*_frame: object) -> None:
    """The sink of a job that writes no frames."""


@contextmanager
def open_sink(output: Output, target: Path, scratch: Scratch, clip: Clip) -> Iterator[Write]:
    """A sink that writes to `target`: a file, or a folder for a pattern's files."""
    if output.kind == "none":
        yield discard
        return
    if output.kind == "pictures":
        with picture_sink(output, target, scratch) as write:
            yield write
        return
    sink: Callable[[Output, Path, Clip], AbstractContextManager[Write]] = y4m_sink
    if output.kind == "video":
        from hdrvid.media.write.video import video_sink

        sink = video_sink
    with (
        naming(output.name, "write"),
        scratch.replacing(target) as temporary,
        sink(output, temporary, clip) as write,
    ):
        yield write
