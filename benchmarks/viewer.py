"""The viewer's frame rate, and its delay to the mouse: by itself, and in Chromium without a window."""

import asyncio
import io
import json
import math
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

import aiohttp
from PIL import Image

from benchmarks.timing import Command

# The mouse turns the gaze on every animation frame. A delay runs from that to the picture with its gaze.
_DRAG = """async (seconds) => {
    const stage = document.getElementById("stage"), box = stage.getBoundingClientRect();
    const moves = new Map(), delays = [], sizes = [], send = WebSocket.prototype.send, parse = JSON.parse;
    const gazes = new Map();
    WebSocket.prototype.send = function (text) {
        const { gaze, shown } = parse(text), yaw = gazes.get(shown);
        if (gaze) moves.set(gaze[0], performance.now());
        // The picture answers every move up to its own, and the oldest of those has waited longest.
        if (moves.has(yaw)) {
            delays.push(performance.now() - moves.values().next().value);
            for (const key of moves.keys()) if (moves.delete(key) && key === yaw) break;
        }
        if (shown) sizes.push(document.getElementById("picture").width);
        send.call(this, text);
    };
    JSON.parse = (text) => {
        const facts = parse(text);
        gazes.set(facts.number, facts.gaze?.[0]);
        return facts;
    };
    const start = performance.now();
    for (let x = 0; performance.now() - start < 1000 * seconds; x -= 4) {
        stage.dispatchEvent(new PointerEvent("pointermove", { clientX: box.right + x, clientY: 300 }));
        await new Promise(requestAnimationFrame);
    }
    WebSocket.prototype.send = send;
    JSON.parse = parse;
    return [sizes, delays];
}"""
_SETTLING, _SECONDS = 2, 6


class Live(NamedTuple):
    rate: float
    width: float
    delay: float
    """In ms. All but the rate are medians."""


@contextmanager
def _served(command: Command) -> Iterator[str]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().strip()
        finally:
            server.kill()


def in_a_browser(command: Command) -> Live | None:
    """While the gaze is dragged round in the page of this `hdrvid view`. None without Chromium."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        return None
    with _served(command) as address, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(address)
        page.locator("#waiting").wait_for(state="hidden", timeout=120_000)
        page.locator("#stage").hover()
        page.mouse.down()
        page.evaluate(_DRAG, _SETTLING)
        widths, delays = page.evaluate(_DRAG, _SECONDS)
    return Live(len(widths) / _SECONDS, statistics.median(widths), statistics.median(delays))


async def _dragged(address: str) -> Live:
    moves, widths, delays = dict[float, float](), list[int](), list[float]()

    async def drag() -> None:
        for step in count():
            moves[step / 4] = time.perf_counter()
            await link.send_json({"gaze": [step / 4, 0]})
            await asyncio.sleep(1 / 60)

    async with (
        aiohttp.ClientSession() as client,
        client.ws_connect(address.replace("/?", "/socket?")) as link,
    ):
        mouse, start = asyncio.create_task(drag()), math.inf
        while (now := time.perf_counter()) < start + _SECONDS:
            if isinstance(data := (await link.receive()).data, bytes):
                end, now = 4 + int.from_bytes(data[:4]), time.perf_counter()
                facts, start = json.loads(data[4:end]), min(start, now + _SETTLING)
                await link.send_json({"shown": facts["number"]})
                answered = [moves.pop(yaw) for yaw in list(moves) if yaw <= facts["gaze"][0]]
                if now > start:
                    widths.append(Image.open(io.BytesIO(data[end:])).width)
                    delays += [1000 * (now - moment) for moment in answered[:1]]
        mouse.cancel()
    return Live(len(widths) / _SECONDS, statistics.median(widths), statistics.median(delays))


def alone(command: Command) -> Live:
    """The same for a client that only takes the pictures, as if the browser had a GPU or cores of its own."""
    with _served(command) as address:
        return asyncio.run(_dragged(address))
