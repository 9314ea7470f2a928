from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from helpers.running import cli, info, light_of, refusal

VALUES = np.arange(1.5, 25.5, dtype="<f4").reshape(4, 6)
HEADER = b"Typ=Pic98::TPlane<float>\r\nFirstLine=7\r\nLines=4\r\nColumns=6\r\nNote=Stra\xdfe\r\n\0"


def as_text(mark=",", end="\r\n"):
    rows = ("\t".join(f"{value:g}".replace(".", mark) for value in row) for row in VALUES)
    return end.join(["float", "7\t10\t1\t6", *rows, ""]).encode()


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.pf", HEADER + VALUES.tobytes()),
        ("a.txt", as_text()),
        ("a.txt", as_text(end="\t \r")),
        ("a.csv", b"\xef\xbb\xbf" + as_text(".", "\n")),
    ],
)
def test_values_are_luminance_from_the_top_row_down(here, name, data):
    Path(name).write_bytes(data)
    assert light_of(name, 100) == approx(np.stack([VALUES] * 3, -1), rel=1e-3)
    assert "calibrated" not in cli("assess", name).stderr


def test_a_folder_of_them_is_a_clip(here):
    for number in range(3):
        Path(f"{number}.pf").write_bytes(HEADER + VALUES.tobytes())
    assert info(".")["frames"] == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (HEADER + VALUES.tobytes()[:-1], "truncated"),
        (HEADER[:40], "header is truncated"),
        (HEADER.replace(b"float", b"unsigned short") + bytes(99), "unsigned short"),
        (HEADER.replace(b"=6", b"=99999"), "limit"),
        (as_text()[:-9], "truncated: line 6"),
        (as_text().replace(b"2,5", b"two", 1), "line 3"),
        (b"float\nx = 3\n", "second line"),
        (b"1,5 2,5 and more words\r\n" * 9000, "text, and not a video"),
    ],
    ids=range(8),
)
def test_faults_are_named(here, data, cause):
    Path("a.txt").write_bytes(data)
    assert cause in refusal("info", "a.txt")
