"""The three steps of a piece. Each reads and writes the store, and is skipped if its result is there."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from hdrvid.devices.backend import Backend, Image, NumpyBackend, Planes
from hdrvid.jobs.long import plain_data
from hdrvid.jobs.long.saved_state import load_state, load_summary, save_state, save_summary
from hdrvid.jobs.long.store import JobStore
from hdrvid.media.write.sinks import open_sink
from hdrvid.pipeline.recorder import recording
from hdrvid.pipeline.renderer import Renderer
from hdrvid.pipeline.state import PanelState


def _state_before(store: JobStore, piece: int) -> list[PanelState]:
    return list(map(load_state, plain_data.load(store.state(piece)), store.job.drawing)) if piece else []


def measure(store: JobStore, piece: int, backend: Backend) -> None:
    if not store.summaries(piece).exists():
        renderer = Renderer(store.job, backend)
        with closing(store.job.frames(*store.span(piece), plain=True)) as frames:
            saved = [
                [list(map(save_summary, steps)) for steps in renderer.measure(frame)] for frame in frames
            ]
        plain_data.save(store.scratch, store.summaries(piece), saved)


def adapt(store: JobStore, piece: int) -> None:
    """From the state before a piece and its summaries, make the state before the next."""
    if not store.state(piece + 1).exists():
        renderer, drawing = (
            Renderer(store.job, NumpyBackend(), _state_before(store, piece)),
            store.job.drawing,
        )
        for frame in plain_data.load(store.summaries(piece)):
            panels = zip(frame, drawing, strict=True)
            renderer.adapt([[[load_summary(step, own) for step in steps] for steps, own in panels]])
        plain_data.save(
            store.scratch, store.state(piece + 1), list(map(save_state, renderer.states, store.job.drawing))
        )


def _save_next_state(store: JobStore, piece: int, renderer: Renderer, backend: Backend) -> None:
    def to_array(value: Any) -> np.ndarray:
        return backend.download(value) if isinstance(value, Image) else np.asarray(value)

    if piece + 1 in store.pieces and not store.state(piece + 1).exists():
        states = list(map(save_state, renderer.states, store.job.drawing))
        plain_data.save(store.scratch, store.state(piece + 1), states, to_array)


def _mark_done(store: JobStore, piece: int) -> None:
    store.mark_done(piece)
    if store.in_order_only:
        store.scratch.remove(store.state(piece))  # it is as large as several frames


def render(store: JobStore, piece: int, backend: Backend, advance: Callable[[int], object]) -> None:
    """Render a piece that stands alone."""
    if store.done(piece).exists():
        return
    job, first_time = store.job, None

    def write_from_zero(planes: Planes, number: int, time: Fraction) -> None:
        nonlocal first_time
        first_time = time if first_time is None else first_time
        write(planes, number, time - first_time)

    with ExitStack() as stack:
        target = store.video(piece) if job.output.kind == "video" else store.target
        recorder = stack.enter_context(recording(job, store.records(piece), store.scratch))
        write = stack.enter_context(
            open_sink(job.output, target, store.scratch, replace(job.clip, passthrough=None))
        )
        renderer = Renderer(job, backend, _state_before(store, piece))
        renderer.play(store.span(piece), write_from_zero, recorder, advance)
    _save_next_state(store, piece, renderer, backend)
    _mark_done(store, piece)


def _render_linked(
    store: JobStore, pieces: range, backend: Backend, advance: Callable[[int], object]
) -> None:
    """Render pieces through one encoder. Each is done once it is rendered and the encoder has let it out."""
    from hdrvid.media.write.pieces import segment_sink

    job, rendered, encoded = store.job, deque[int](), deque[int]()

    def save(position: int, contents: bytes) -> None:
        store.scratch.write(store.video(pieces[position]), contents)
        encoded.append(pieces[position])

    def mark_finished() -> None:
        while rendered and encoded:
            encoded.popleft()
            _mark_done(store, rendered.popleft())

    def advance_and_mark(frames: int) -> None:
        mark_finished()
        advance(frames)

    renderer = Renderer(job, backend, _state_before(store, pieces[0]))
    with ExitStack() as stack:
        stack.callback(mark_finished)
        write = stack.enter_context(segment_sink(job.output, job.clip, list(map(store.length, pieces)), save))
        frames = stack.enter_context(closing(job.frames(store.span(pieces[0])[0], store.span(pieces[-1])[1])))
        for piece in pieces:
            with recording(job, store.records(piece), store.scratch) as recorder:
                renderer.play_frames(islice(frames, store.length(piece)), write, recorder, advance_and_mark)
            _save_next_state(store, piece, renderer, backend)
            rendered.append(piece)


def render_segment(
    store: JobStore, pieces: range, backend: Backend, advance: Callable[[int], object]
) -> None:
    """Render consecutive pieces, from the first that is not done."""
    if not store.key_interval:
        for piece in pieces:
            render(store, piece, backend, advance)
    elif (first := next((piece for piece in pieces if not store.done(piece).exists()), None)) is not None:
        _render_linked(store, range(first, pieces.stop), backend, advance)
