"""Standard input, for several readers.

A job looks at a clip's start more than once, and its sound is read beside its frames. So what has arrived is
kept in temporary files, until no reader can want it.
"""

import io
import os
import select
import sys
import tempfile
import threading
import weakref
from typing import IO

_SEGMENT = 2**26
_READ_SIZE = 2**20
TAIL = 2**16
"""The last bytes that are kept to tell whether the input was cut."""
_POLL = 0.1
"""Seconds between looks at whether a reader is still wanted."""


class Pipe:
    def __init__(self) -> None:
        self._stream = sys.stdin.buffer
        self._segments: dict[int, IO[bytes]] = {}
        self._readers = weakref.WeakSet[_Reader]()
        self._lock, self._is_last_pass, self._is_abandoned = threading.Lock(), False, False
        weakref.finalize(self, _close_all, self._segments)
        self.size, self.has_ended = 0, False
        """The bytes that have arrived so far, and whether that is all."""
        self.tail = b""
        with self.open() as reader:
            self.head = reader.read(2**12)
        # An MP4 that is not in fragments may have its index anywhere.
        self.is_whole = self.head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide") and b"mvex" not in self.head
        while self.is_whole and not self.has_ended:
            self.read_at(self.size, _READ_SIZE, threading.Event())

    def __str__(self) -> str:
        return "standard input"

    def open(self, mode: str = "rb", stop: threading.Event | None = None) -> "_Reader":
        """Open a reader at the start. Once `stop` is set, it reports the end and does not wait for more."""
        with self._lock:
            self._readers.add(reader := _Reader(self, stop or threading.Event()))
        return reader

    def begin_last_pass(self) -> None:
        """Declare that no further reader will be opened, so that what has been read can be dropped."""
        self._is_last_pass = True

    def abandon(self) -> None:
        """Make every reader stop waiting for more input."""
        self._is_abandoned = True

    def _arrived(self) -> bytes | None:
        """The next bytes, or None if none have arrived yet."""
        most = min(_READ_SIZE, _SEGMENT - self.size % _SEGMENT)
        try:
            descriptor = self._stream.fileno()
        except OSError:  # it is in memory
            return self._stream.read(most)
        if os.name == "posix" and not select.select([descriptor], [], [], _POLL)[0]:
            return None
        return os.read(descriptor, most)

    def _take_more(self) -> None:
        if data := self._arrived():
            if self.size % _SEGMENT == 0:
                self._drop_what_is_read()
                self._segments[self.size // _SEGMENT] = tempfile.TemporaryFile()  # noqa: SIM115 (see above)
            segment = self._segments[self.size // _SEGMENT]
            segment.seek(0, os.SEEK_END)
            self.size += segment.write(data)
            self.tail = (self.tail + data[-TAIL:])[-TAIL:]
        self.has_ended = data == b""

    def _drop_what_is_read(self) -> None:
        places = [reader.tell() for reader in self._readers if not reader.closed] * self._is_last_pass
        for index in [index for index in self._segments if index < min(places, default=0) // _SEGMENT]:
            self._segments.pop(index).close()

    def read_at(self, place: int, most: int, stop: threading.Event) -> bytes:
        while not (stop.is_set() or self._is_abandoned):
            with self._lock:
                if place < self.size:
                    segment = self._segments[place // _SEGMENT]
                    segment.seek(place % _SEGMENT)
                    return segment.read(most)
                if self.has_ended:
                    break
                self._take_more()
        return b""


def _close_all(segments: dict[int, IO[bytes]]) -> None:
    for segment in segments.values():
        segment.close()


class _Reader(io.BufferedIOBase):
    def __init__(self, pipe: Pipe, stop: threading.Event) -> None:
        self._pipe, self._stop, self._place = pipe, stop, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._pipe.is_whole

    def tell(self) -> int:
        return self._place

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = max(offset + (0, self._place, self._pipe.size)[whence], 0)
        return self._place

    def read(self, size: int | None = -1) -> bytes:
        parts, end = [], self._place + (size if size is not None and size >= 0 else 2**62)
        while self._place < end and (
            data := self._pipe.read_at(self._place, min(end - self._place, _SEGMENT), self._stop)
        ):
            parts.append(data)
            self._place += len(data)
        return b"".join(parts)
