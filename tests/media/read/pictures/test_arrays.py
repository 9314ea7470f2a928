"""NumPy's files."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from helpers.damage import check_damaged
from helpers.making import flat, scene, write_frames
from helpers.running import info, light_of, refusal

pytestmark = pytest.mark.libraries

PICTURE = scene(0.5, 32, 18).clip(0, 50).astype(np.float16)


@pytest.mark.parametrize(
    "array",
    [
        PICTURE,
        PICTURE.astype(">f4"),
        np.asfortranarray(PICTURE, np.float64),
        np.dstack([PICTURE, 0 * PICTURE[..., :1]]),
        PICTURE.transpose(2, 0, 1),
        np.asfortranarray(PICTURE.transpose(2, 0, 1)[None]),
    ],
)
def test_any_array_of_floats_is_the_same_picture(here, array):
    np.save("a.npy", array)
    assert light_of("a.npy") == approx(100 * PICTURE.astype(float), rel=1e-4)


def test_a_folder_of_grey_arrays_is_a_clip_but_not_beside_frames(here):
    Path("in").mkdir()
    for number in (1, 2, 3):
        np.save(f"in/depth{number}.npy", np.full((6, 8), 2.0))
    assert (info("in")["frames"], info("in")["luminance"]["median"]) == (3, approx(200))
    write_frames("in", [flat(1)] * 2)
    assert info("in")["frames"] == 2


class Planted:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.full((2, 2), Planted()), "Python objects"),
        (np.zeros((4, 4, 3), np.uint8), "uint8"),
        (np.zeros((5, 6, 7, 3)), "(5, 6, 7, 3)"),
        (np.zeros(7), "(7,)"),
        (np.zeros((1, 20000), np.float16), "too large"),
    ],
)
def test_what_is_no_picture(here, array, cause):
    np.save("a.npy", array)
    assert cause in refusal("map", "a.npy", "o.png") and not Path("unpickled").exists()


@given(st.data())
def test_damage_gives_a_picture_or_a_clear_error(tmp_path, data):
    np.save(tmp_path / "a.npy", PICTURE[:3])
    check_damaged(tmp_path / "a.npy", data, 128)
