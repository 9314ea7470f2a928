"""The report as a client gets it: in a browser, and printed."""

import re
from pathlib import Path

import pytest

from helpers.making import flat, with_box, write_frames
from helpers.running import ROOT, Page, cli, refusal

SAMPLES = ROOT / "sample_media"
STREET = SAMPLES / "street"
TITLE = "<script>alert(1)</script> {{ 7*7 }} & Söhne $x^$"
QUESTIONS = {
    "approach": (
        *(
            STREET / "globes",
            "--frames=7-16",
            f"--target=walker=mask:{STREET}/mattes",
            "--distance=walker=72",
        ),
        *("--speed=50", "--age=65", "--panel=", f"--panel=input={STREET}/led"),
    ),
    "road": (
        STREET / "led.exr",
        "--fov=46",
        "--size=800x",
        "--road-field=635.1,764.2,855,764.2,836.6,748.5,690.1,748.5",
    ),
    "hours": (SAMPLES / "office", "--moments", "--frames=6000-"),
    "hazards": (
        SAMPLES / "stairs" / "plain.exr",
        "--fov=60",
        "--depth=Z",
        "--target=steps=130,245,340,50",
        "--age=90",
        "--scale=1",
    ),
    "nothing": (SAMPLES / "headlights", "--frames=20-24"),
}
ANSWERS = {
    "approach": "detection distance of walker",
    "road": "The road meets class M3",
    "hours": "DGP is over 0.45 in 12.5 % of 16 moments",
    "hazards": "The edges of steps are mostly unseen",
    "nothing": "of the edges that an adapted 25-year-old sees",
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_first_screen_has_the_title_the_answer_a_plot_and_a_picture(page, question):
    cli("assess", *QUESTIONS[question], "--report=r.html", "--title", TITLE)
    page.set_viewport_size({"width": 1280, "height": 800})
    page.set_content(Path("r.html").read_text("utf-8"))
    assert page.locator("h1").inner_text() == page.title() == TITLE
    assert ANSWERS[question] in page.locator(".answer p").first.inner_text()
    for part in (".plots img", ".pictures img"):
        boxes = [each.bounding_box() for each in page.locator(f"body > .illustration {part}").all()]
        assert boxes and all(box["height"] > 80 and box["y"] + box["height"] < 800 for box in boxes)
    assert page.evaluate("document.body.scrollHeight") < 1400 and not page.locator("details[open]").count()
    if question == "hours":
        assert not re.search("dazzle|recover", page.locator("body").text_content(), re.IGNORECASE)

    # A4 less its margins is 680 pixels wide.
    page.set_viewport_size({"width": 680, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert page.evaluate("document.querySelector('details').offsetTop") < 1000
    pdf = page.pdf(prefer_css_page_size=True)
    assert re.search(rb"/MediaBox \[0 0 59[45]\.\d+ 84[12]\.\d+\]", pdf)
    assert 2 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 6


def test_designs_are_side_by_side_in_the_table_and_the_report(here):
    for name, level in (("a", 1.02), ("<b>", 3)):
        write_frames(name, [with_box(flat(1, 96, 54), (40, 20, 8, 12), level)])
    result = cli(
        "assess", "a", "--target=card=40,20,8,12", "--panel=", "--panel=input=<b>", "--report=r.html"
    )
    assert result.stdout.splitlines()[0].split() == ["Target", "a", "<b>"]
    sentence = re.search(r"The lowest level of card is higher with <b> \(\d+\) than with a \(", result.stdout)
    assert sentence and sentence[0] in Page("r.html").text and "b" not in Page("r.html").tags


def test_a_title_needs_a_report(here):
    assert "give --report too" in refusal("assess", "a.exr", "--title=x", status=2)
