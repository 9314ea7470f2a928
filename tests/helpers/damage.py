"""Truncated and altered files."""

from pathlib import Path

from hypothesis import strategies as st

from hdrvid import HdrvidError
from hdrvid.media.read import open_source
from hdrvid.settings import Settings


def check_damaged(path, data, within=None):
    """With a few bytes changed, or its end cut off, a file gives frames or a message with its name."""
    damaged = bytearray(Path(path).read_bytes())
    places = st.integers(0, min(within or len(damaged), len(damaged)) - 1)
    for place, value in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        damaged[place] = value
    Path(path).write_bytes(damaged[: data.draw(st.just(len(damaged)) | st.integers(0, len(damaged)))])
    try:
        sizes = {frame.picture.size for frame in open_source(path, Settings(device="numpy")).frames()}
    except HdrvidError as error:
        assert Path(path).name in str(error) and "\n" not in str(error)
    else:
        assert sizes and min(min(sizes)) > 0
