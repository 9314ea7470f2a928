"""The page in a real browser: the system's Chromium, without a window."""

import base64

import numpy as np
from playwright.sync_api import expect

from helpers.making import scene, write_frames
from helpers.running import LUMA, ROOT, luma, read_picture, wait_for
from helpers.viewing import WINDOW, last_frame_of, picture_of, viewer, write_panorama

expect.set_options(timeout=60_000)


def shown(page):
    expect(page.locator("#waiting")).to_be_hidden()
    data = page.locator("#picture").evaluate("canvas => canvas.toDataURL()")
    return picture_of(base64.b64decode(data.partition(",")[2]))[..., :3]


def drag(page, start, end):
    box = page.locator("#stage").bounding_box()
    (x0, y0), (x1, y1) = (
        (box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)
    )
    page.mouse.move(x0, y0)
    page.mouse.down()
    page.mouse.move(x1, y1, steps=5)
    page.mouse.up()


def test_a_walk_through_a_panorama(page):
    name = "<img src=x onerror=alert(1)> it's.exr"
    with viewer(write_panorama(name), "--no-browser", "--size", "160x90", "--fps", 8) as (_, address):
        page.goto(address)
        first = shown(page)
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator("#assumptions")).to_contain_text("panorama, 360° across, assumed")
        page.locator("#stage").hover()
        expect(page.locator("#luminance")).to_have_text(f"{WINDOW} cd/m²")

        drag(page, (0.9, 0.5), (0.1, 0.5))
        expect(page.locator("#direction")).to_have_text("yaw 56°, pitch 0°")
        assert np.abs(shown(page) - first).mean() > 20
        page.keyboard.press("ArrowUp")
        expect(page.locator("#direction")).not_to_contain_text("pitch 0°")

        page.get_by_role("button", name="Start adapted").click()
        lit = luma(shown(page))
        page.get_by_role("switch", name="Lights").click()
        expect(page.locator("#lights")).to_have_text("Lights off")
        dark = luma(shown(page))
        assert dark < lit / 3
        page.get_by_label("Time runs").select_option("300")
        wait_for(lambda: luma(shown(page)) > 2 * dark + 15)
        expect(page.locator(".elevation")).to_contain_text("+0.0")

        page.keyboard.press("Escape")
        page.get_by_role("button", name="Copy command").click()
        expect(page.locator("#copied")).to_contain_text("Copied")
        live, command = shown(page), page.evaluate("navigator.clipboard.readText()")
    copied = last_frame_of(command, "--size", "{1}x{0}".format(*live.shape))
    assert np.abs((copied - live) @ LUMA).mean() < 3


def test_a_clip_for_two_observers_with_a_target(page):
    write_frames("in", [scene(100, 96, 54, 9 + n / 24) for n in range(6)])
    with viewer("in", "--no-browser") as (_, address):
        page.goto(address)
        assert shown(page).shape[0] <= 54
        page.keyboard.press("Space")
        expect(page.locator("#position")).to_have_text("0.21 of 0.21 s")
        page.get_by_label("Frame", exact=True).fill("2")
        expect(page.locator("#position")).to_have_text("0.08 of 0.21 s")

        page.get_by_role("button", name="Add a second observer").click()
        expect(page.locator(".caption")).to_have_text(["age 25", "age 75"])
        drag(page, (0.2, 0.5), (0.24, 0.6))
        expect(page.locator(".box")).to_have_count(2)
        young, old = (float(text.split()[1].rstrip("*")) for text in page.locator(".box").all_inner_texts())
        assert young > 2 * old > 0

        page.get_by_label("Share of light left when off").fill("dim")
        page.get_by_role("switch", name="Lights").click()
        expect(page.get_by_role("alert")).to_contain_text("must be a number")
        page.get_by_label("Operator").last.select_option("falsecolor")
        expect(page.get_by_alt_text("The scale of luminance")).to_be_visible()


def test_the_gaze_can_follow_the_pointer(page):
    write_frames("in", [scene(100, 160, 90, 6)])
    with viewer("in", "--no-browser") as (_, address):
        page.goto(address)
        shown(page)
        page.get_by_role("button", name="Gaze follows the pointer").click()
        expect(page.locator("#gaze-note")).to_contain_text("Only the operator local draws it")
        page.get_by_label("Preset").select_option("glaucoma")
        expect(page.locator("#gaze-note")).to_be_empty()
        middle, box = shown(page), page.locator("#stage").bounding_box()
        page.mouse.move(box["x"] + box["width"] / 8, box["y"] + box["height"] / 2)
        wait_for(
            lambda: np.abs(shown(page).mean(axis=(0, 2))[:9].std() - middle.mean(axis=(0, 2))[:9].std()) > 0.5
        )
        page.keyboard.press("c")
        assert page.locator(".fixation").bounding_box()["x"] < box["x"] + box["width"] / 6
        page.locator("#stage").focus()
        page.keyboard.press("g")
        expect(page.locator(".fixation")).to_be_hidden()


def test_two_designs_on_an_approach(page):
    street = ROOT / "sample_media" / "street"
    approach = f"--target=walker=mask:{street}/mattes", "--distance=walker=100", "--speed=50", "--age=65"
    with viewer(street / "globes", *approach, "--panel=", f"--panel=input={street}/led", "--no-browser") as (
        _,
        address,
    ):
        page.goto(address)
        whole = shown(page)
        expect(page.locator(".caption")).to_have_text(["globes, age 65", "led, age 65"])
        page.get_by_label("Frame", exact=True).fill("8")
        expect(page.locator("#lights-of-targets")).to_contain_text("63.0 m away")
        expect(page.locator("#figures")).to_contain_text("Illuminance")
        expect(page.locator("#levels")).to_be_visible()

        height = "document.querySelector('.box').offsetHeight"  # a box is made anew for each picture
        before = page.evaluate(height)
        page.get_by_role("button", name="Zoom in").click()
        wait_for(lambda: page.evaluate(height) > 1.9 * before)
        page.get_by_label("False colour").check()
        expect(page.get_by_alt_text("The scale of luminance")).to_have_count(2)
        page.get_by_label("Targets and grid").uncheck()
        expect(page.locator(".box")).to_have_count(0)
        with page.expect_download() as download:
            page.get_by_role("button", name="Save the picture").click()
        download.value.save_as("saved.png")
        assert download.value.suggested_filename == "globes-view.png"
        assert np.ptp(read_picture("saved.png"), axis=2).mean() > 3 * np.ptp(whole, axis=2).mean()

        for name in ("cataract", "low-vision-mild"):
            page.get_by_label("Preset").first.select_option(name)
        expect(page.locator(".caption").first).to_have_text("globes, age 65, cataract, low-vision-mild")
        page.get_by_role("button", name="Remove cataract").click()
        expect(page.locator(".caption").first).to_have_text("globes, age 65, low-vision-mild")
