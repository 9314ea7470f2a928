"""Writing calibrated frames as HDR files, for the samples, the tests and the benchmark.

Frames are linear Rec. 709 in cd/m², shaped (rows, columns, 3). The constants come straight from the
standards and not from hdrvid, so that tests can use these files to check it.
"""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
import OpenEXR

_TO_BT2020 = np.array(
    [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]], np.float32
)
"""ITU-R BT.2087."""


def write_exr(
    path: Path,
    light: np.ndarray,
    white: float = 100.0,
    compression: Any = OpenEXR.ZIP_COMPRESSION,
    depth: np.ndarray | None = None,
    **more: Any,
) -> None:
    """Half floats, with `white` cd/m² per unit. `depth` becomes the channel Z."""
    planes = (light / white).transpose(2, 0, 1).astype(np.float16, order="C")
    header = {"compression": compression, "whiteLuminance": white, **more}
    channels = dict(zip("RGB", planes, strict=True)) | ({} if depth is None else {"Z": depth})
    OpenEXR.File(header, channels).write(str(path))


def video_frame(planes: Iterable[np.ndarray], layout: str) -> av.VideoFrame:
    """A frame with exactly these codes."""
    planes = list(planes)
    frame = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], layout)
    dtype = np.uint16 if frame.format.components[0].bits > 8 else np.uint8
    for codes, plane in zip(planes, frame.planes, strict=True):
        rows = np.zeros((plane.height, plane.line_size // np.dtype(dtype).itemsize), dtype)
        rows[:, : plane.width] = np.round(codes)
        plane.update(rows.tobytes())
    return frame


def hdr10_frame(light: np.ndarray) -> av.VideoFrame:
    """PQ, BT.2020, limited range, 10 bits, 4:2:0 (ITU-R BT.2100)."""
    power = np.clip(np.einsum("yxc,pc->pyx", light, _TO_BT2020) / 10000, 0, 1) ** 0.1593017578125
    red, green, blue = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    luma = 0.2627 * red + 0.6780 * green + 0.0593 * blue
    chroma = np.pad([(blue - luma) / 1.8814, (red - luma) / 1.4746], ((0, 0), (0, 0), (1, 0)), "edge")
    chroma = (chroma[:, :, :-2:2] + 2 * chroma[:, :, 1::2] + chroma[:, :, 2::2]) / 4
    return video_frame([64 + 876 * luma, *(512 + 448 * (chroma[:, ::2] + chroma[:, 1::2]))], "yuv420p10le")


def flushed(stream: av.VideoStream, frames: int) -> list[av.Packet]:
    """An encoder's last packets. For under three frames x265 gives them decoding times that are junk."""
    packets = stream.encode(None)
    for packet in packets if frames < 3 else ():
        packet.dts = packet.pts
    return list(packets)


def write_hdr10(path: Path, frames: Iterable[av.VideoFrame], rate: int = 24, **options: str) -> None:
    """HEVC, from frames that `hdr10_frame` made. `options` go to x265."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx265", rate, {"x265-params": "log-level=error", **options})
        assert isinstance(stream, av.VideoStream)
        encoder = stream.codec_context
        encoder.pix_fmt, encoder.codec_tag = "yuv420p10le", "hvc1"
        encoder.color_primaries, encoder.color_trc, encoder.colorspace, encoder.color_range = 9, 16, 9, 1
        for index, frame in enumerate(frames):
            if not index:
                encoder.width, encoder.height = frame.width, frame.height
            frame.pts, frame.time_base = index, Fraction(1, rate)
            container.mux(stream.encode(frame))
        container.mux(flushed(stream, index + 1))
