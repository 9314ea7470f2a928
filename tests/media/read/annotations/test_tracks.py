"""The targets file, as spreadsheets save it."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrvid import HdrvidError
from hdrvid.media.read.annotations.tracks import MAX_BYTES, read_tracks

CLEAN = "name,frame,x,y,w,h\nFußgänger,1,1200.5,10,6,12.25\nFußgänger,1500,30,10,6,12\ncone,1,2,3,4,5\n"
BOXES = {
    "Fußgänger": [(1, (1200.5, 10, 6, 12.25)), (1500, (30, 10, 6, 12))],
    "cone": [(1, (2, 3, 4, 5))],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    return {name: [key[:2] for key in keys] for name, keys in read_tracks(Path("t.csv"), (160, 90)).items()}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding(here, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end), encoding) == BOXES


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        f"sep=;\n{GERMAN}",
        GERMAN.replace(";", "\t"),
        GERMAN.replace("1200", "1.200").replace("1500", "1.500"),
        GERMAN.replace("1200", "1\u202f200"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1200.5", '"1,200.50"').replace("1500", '"1,500"'),
        CLEAN.replace("1200.5", '"1200,5"').replace("12.25", '"12,25"'),
        CLEAN.replace("1200.5", "1.2005E+03").replace("1500", "1500.00"),
        CLEAN.replace("name,frame,x,y,w,h", 'Name,FRAME,"X (px)",Y [px],Width,Height'),
        CLEAN.replace("Fußgänger,1500", "FUSSGA\u0308NGER,1500"),
        f"Tunnel; targets, by frame\n\n,,,,,\n{CLEAN}\n,,,,,\n# end",
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace("cone", "name,frame,x,y,w,h\ncone"),
        "".join(f",{','.join(line.split(',')[::-1])},note\n" for line in CLEAN.splitlines()),
    ],
)
def test_however_it_was_laid_out(here, text):
    assert read(text) == BOXES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ("PK\x03\x04", "a workbook"),
        (CLEAN.partition("\n")[2], "header with the columns name,frame,x,y,w,h"),
        (CLEAN.partition("\n")[0], "no targets"),
        (CLEAN.replace(",h", ",z"), "row 1: the header lacks the column h"),
        (CLEAN.replace(",h", ",h,x"), "row 1: the header has the column x twice"),
        (CLEAN.replace("1200.5", "1200,5"), "row 2: it has more cells than the header"),
        (CLEAN.replace(",30,", ",#N/A,"), "row 3: x must be a number, not '#N/A'"),
        (CLEAN.replace(",30,", ",1e999,"), "row 3: x must be a number"),
        (CLEAN.replace(",30,", ",,"), "row 3: x is empty"),
        (CLEAN.replace("1500", "1.5"), "row 3: frame must be a whole number"),
        (CLEAN.replace("1500", ""), "row 3: frame is empty"),
        (CLEAN.replace("1500", "1"), "row 3: Fußgänger has another box for this frame in row 2"),
        (CLEAN.replace("cone", ""), "row 4: the name is empty"),
        (CLEAN.replace(",4,", ",-4,"), "row 4: w and h must be above 0"),
        ("name;frame;x;y;w;h\n\na;1;1.200;2;3;4", "row 3: x is 1.200, which may be 1.2 or 1200"),
        (CLEAN + "".join(f"{n},1,2,3,4,5\n" for n in range(63)), "row 67: this is one name too many"),
        (CLEAN + " " * MAX_BYTES, "at most 4 MiB"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_names_the_row_and_the_cause(here, text, words):
    with pytest.raises(HdrvidError, match=r"^t\.csv: ") as error:
        read(text)
    assert words in str(error.value)


def test_a_name_that_looks_mistyped_is_warned_of(here, caplog):
    read(CLEAN + "cone 2,1,2,3,4,5\ncone3,1,2,3,4,5\ncone b,1,2,3,4,5")
    assert not caplog.text
    read(CLEAN + "Fußgnger,7,2,3,4,5")
    assert "row 5: Fußgnger has one row, so it stands still; is it Fußgänger?" in caplog.text


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)), st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b";"])
        ),
        max_size=4,
    )
)
def test_an_altered_file_gives_boxes_or_one_message(here, changes):
    data = bytearray(CLEAN.encode())
    for at, new in changes:
        data[at : at + 1] = new
    Path("t.csv").write_bytes(data)
    try:
        tracks = read_tracks(Path("t.csv"), (160, 90))
    except HdrvidError as error:
        assert str(error).startswith("t.csv: ")
    else:
        assert all(min(key.box[2:]) > 0 for keys in tracks.values() for key in keys)
