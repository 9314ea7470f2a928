"""Run a `hdrvid view` command, and check that it serves its page's files and a picture."""

import asyncio
import subprocess
import sys

import aiohttp


async def check(address: str) -> None:
    async with asyncio.timeout(300), aiohttp.ClientSession(raise_for_status=True) as client:
        for name in ("", "app.js", "actions.js", "common.js", "plot.js", "style.css"):
            async with client.get(address.replace("/?", f"/{name}?")) as answer:
                assert len(await answer.read()) > 500, name
        async with client.ws_connect(address.replace("/?", "/socket?")) as link:
            while not isinstance(data := (await link.receive()).data, bytes):
                assert '"error"' not in data, data
            assert data.endswith(b"\xff\xd9")


with subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, text=True) as server:
    try:
        asyncio.run(check(server.stdout.readline().strip()))
    finally:
        server.kill()
