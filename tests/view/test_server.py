"""The viewer's server and its guards. Every request goes to a server that the test has started."""

import asyncio
import os
import signal
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest

from helpers.running import posix_only, refusal, wait_for
from helpers.viewing import split, viewer, write_panorama


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with viewer(
        write_panorama(tmp_path_factory.mktemp("view") / "a.exr"), "--no-browser", "--size", "96x54"
    ) as own:
        yield own


def with_client(test):
    async def run():
        async with asyncio.timeout(90), aiohttp.ClientSession() as client:
            return await test(client)

    return asyncio.run(run())


async def next_picture(link, **asked):
    """The first that heeds what is asked."""
    await link.send_json({**asked, "stamp": 1})
    async for message in link:
        if message.type == aiohttp.WSMsgType.BINARY:
            facts, picture = split(message.data)
            await link.send_json({"shown": facts["number"]})
            if facts["stamp"]:
                return facts, picture


def socket_of(address):
    return address.replace("/?", "/socket?")


@pytest.mark.libraries
def test_it_answers_only_its_own_page_with_the_token(served):
    address = served[1]
    root, query = address.split("?")
    assert urlsplit(address).hostname == "127.0.0.1" and len(query) > 30

    async def test(client):
        async def status(url, **headers):
            async with client.get(url, headers=headers) as answer:
                return answer.status

        for name in ("", "app.js", "style.css", "socket"):
            assert await status(f"{root}{name}?{query}") == (400 if name == "socket" else 200)
            for wrong in ("", "?token=", f"?{query[:-1]}", "?token=é"):
                assert await status(root + name + wrong) == 403
        for headers in (
            {"Origin": "http://example.invalid"},
            {"Origin": "null"},
            {"Host": "example.invalid"},
        ):
            assert await status(address, **headers) == 403
        for name in ("a.exr", "server.py", "..%2Fserver.py"):
            assert await status(f"{root}{name}?{query}") == 404
        with pytest.raises(aiohttp.WSServerHandshakeError):
            await client.ws_connect(socket_of(address), origin="http://127.0.0.1:1")

    with_client(test)


@pytest.mark.libraries
def test_bad_messages_are_answered_and_a_long_one_ends_only_its_tab(served):
    async def test(client):
        link = await client.ws_connect(socket_of(served[1]))
        await link.send_str("{")
        await link.send_json({"observers": [{"preset": "../a.toml"}]})
        errors = []
        while len(errors) < 2:
            message = await link.receive()
            errors += [message.json().get("error")] if message.type == aiohttp.WSMsgType.TEXT else []
            errors = list(filter(None, errors))
        assert "JSON" in errors[0] and "preset must be one of" in errors[1]
        await link.send_json({"shown": 99})
        assert await next_picture(link, light=0.5)
        await link.send_str(" " * 5000)
        async for _ in link:
            pass
        assert link.close_code == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
        assert await next_picture(await client.ws_connect(socket_of(served[1])))

    with_client(test)


def test_tabs_have_their_own_eyes_and_a_slow_one_gets_no_queue(served):
    async def test(client):
        slow, other = [await client.ws_connect(socket_of(served[1])) for _ in range(2)]
        await next_picture(slow)
        dark = await next_picture(slow, light=1e-4)
        for _ in range(25):
            lit = await next_picture(other)
        assert dark[0]["observers"][0]["elevation"] > 1 > 0.01 > lit[0]["observers"][0]["elevation"]
        assert dark[1].mean() < lit[1].mean() / 2
        later = (await next_picture(slow))[0]
        assert later["number"] <= dark[0]["number"] + 3 and later["time"] > dark[0]["time"] + 0.5

    with_client(test)


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="counts threads as Linux lists them")
def test_a_closed_tab_stops_its_work(served):
    def threads():
        return set(os.listdir(f"/proc/{served[0].pid}/task"))

    async def test(client):
        before = threads()
        async with client.ws_connect(socket_of(served[1])) as link:
            await next_picture(link)
            return threads() - before

    own = with_client(test)
    assert own
    wait_for(lambda: not own & threads(), 20)


@posix_only
def test_it_opens_a_browser_on_its_port_and_ends_on_ctrl_c(here):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}: cannot listen" in refusal("view", write_panorama("a.exr"), "--port", port)
    Path("browser").write_text(f"#!{sys.executable}\nimport sys\nopen('opened', 'w').write(sys.argv[1])")
    Path("browser").chmod(0o755)
    with viewer("a.exr", "--port", port, env={**os.environ, "BROWSER": str(here / "browser")}) as (
        process,
        address,
    ):
        wait_for(lambda: Path("opened").exists() and Path("opened").read_text() == address)

        async def test(client):
            await next_picture(await client.ws_connect(socket_of(address)))
            process.send_signal(signal.SIGINT)
            return process.wait(20)

        assert urlsplit(address).port == port and with_client(test) == 130


def test_what_it_cannot_serve(here, monkeypatch):
    assert "standard input" in refusal("view", "-", status=2) and "gone.exr" in refusal("view", "gone.exr")
    monkeypatch.setattr("hdrvid.view.find_spec", lambda name: None)
    assert "pip install 'hdrvid[view]'" in refusal("view", "gone.exr")
