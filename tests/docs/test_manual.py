"""The commands, the code and the links of the manual."""

import re
import shlex
import shutil

import pytest

from helpers.making import flat, write_frames
from helpers.running import ROOT, Page, cli, read_picture, read_video

DOCS = ROOT / "docs"


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def test_getting_started_does_what_it_says(here):
    shutil.copytree(ROOT / "sample_media" / "headlights", "sample_media/headlights")
    shutil.copy(ROOT / "sample_media" / "headlights.csv", "sample_media")
    steps = blocks("getting-started.md", "sh", "console")
    for step in steps:
        command, _, shown = step.removeprefix("$ ").partition("\n")
        result = cli(*shlex.split(command, comments=True)[1:], status=3 * ("exit status 3" in command))
        assert result.stdout.startswith(shown)
    assert len(steps) == 5 and "walker (age 75)" in result.stderr and "(age 25)" not in result.stderr
    assert read_picture("out/first.png").std() > 10
    assert [len(read_video(f"out/{name}.mp4")[0]) for name in ("ages", "targets")] == [48, 48]
    assert "walker" in Page("out/verdict.html").text


def words_and_numbers(text):
    number = r"[-+]?\d+\.\d+"
    return re.sub(number, "#", text).split(), list(map(float, re.findall(number, text)))


@pytest.mark.libraries
@pytest.mark.parametrize(
    "step", blocks("deciding.md", "console"), ids=["stopping", "designs", "class", "hours", "steps"]
)
def test_each_worked_example_gives_its_answer(here, step):
    command, _, shown = step.removeprefix("$ ").partition("\n")
    words = [
        word.replace("sample_media", str(ROOT / "sample_media"))
        for word in shlex.split(command, comments=True)
    ]
    result = cli(*words[1:], status=3 * ("exit status 3" in command))
    lines = (result.stdout or result.stderr.partition(" frames/s)\n")[2]).partition("\n\n")[0]
    (ours, figures), (expected, printed) = map(words_and_numbers, (lines, shown))
    assert ours == expected and figures == pytest.approx(printed, rel=0.01, abs=0.011)
    assert "Made by hdrvid" in Page(words[words.index("--report") + 1]).text


def test_the_operator_on_the_python_page_runs(here):
    write_frames("frames", [flat(25)] * 2)
    exec("import hdrvid\n" + blocks("python.md", "python")[-1], {"__name__": "page"})
    assert read_video("out.mp4")[1].mean() == pytest.approx(255 * 0.5 ** (1 / 2.2), abs=2)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                link
            )
