"""The server: the page's files and one socket a tab, on loopback, for whoever has the token."""

import asyncio
import json
import logging
import secrets
import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from importlib.resources import files
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from hdrvid.errors import HdrvidError, naming
from hdrvid.view import controls
from hdrvid.view.session import Session
from hdrvid.view.viewer_input import ViewerInput

log = logging.getLogger("hdrvid")

MOST_TABS = 8

_FILES = {"/": ("index.html", "text/html"), "/style.css": ("style.css", "text/css")}
_FILES |= {f"/{name}.js": (f"{name}.js", "text/javascript") for name in ("app", "actions", "common", "plot")}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SHORTEST_FRAME = 1 / 30
_AFTER_A_FAILURE = 0.5
_UNSHOWN = 2
"""The most pictures that may be on their way to a page. Beyond that, frames are skipped."""


class _Tab:
    """One browser tab. Requests that arrive during a picture apply to the next, and the latest value wins."""

    def __init__(self, viewer_input: ViewerInput, link: web.WebSocketResponse) -> None:
        self._input, self._link, self._asked = viewer_input, link, dict[str, Any]()
        self._sent = self._shown = 0
        self._has_news = asyncio.Event()
        self._sending: asyncio.Task[None] | None = None

    async def listen(self) -> None:
        async for message in self._link:
            try:
                asked = controls.parse(message.data if message.type == WSMsgType.TEXT else "")
            except HdrvidError as error:
                with suppress(ConnectionError):
                    await self._link.send_json({"error": str(error)})
                continue
            self._shown = min(max(self._shown, asked.pop("shown", 0)), self._sent)
            self._asked = {name: value for name, value in self._asked.items() if name not in asked} | asked
            self._has_news.set()

    async def _send(self, facts: bytes, compress: Callable[[], bytes]) -> None:
        """Compress and send a picture, while the next one is rendered."""
        jpeg = await asyncio.to_thread(compress)
        with suppress(ConnectionError):
            await self._link.send_bytes(len(facts).to_bytes(4) + facts + jpeg)

    async def _show(self, session: Session, thread: ThreadPoolExecutor) -> None:
        while self._sent - self._shown >= _UNSHOWN:
            self._has_news.clear()
            await self._has_news.wait()
        asked, self._asked, started = self._asked, {}, time.monotonic()
        messages, picture = await asyncio.wrap_future(thread.submit(session.step, asked))
        for message in messages:
            await self._link.send_json(message)
        if picture:
            self._sent += 1
            facts = {**picture[0], "number": self._sent, "stamp": asked.get("stamp")}
            if self._sending:
                await self._sending
            self._sending = asyncio.create_task(self._send(json.dumps(facts).encode(), picture[1]))
        await asyncio.sleep(started + (_SHORTEST_FRAME if picture else _AFTER_A_FAILURE) - time.monotonic())

    async def show(self) -> None:
        thread, stack = ThreadPoolExecutor(1, "hdrvid-view"), ExitStack()
        try:
            await self._link.send_json({"input": self._input.described()})
            session = await asyncio.wrap_future(
                thread.submit(lambda: stack.enter_context(closing(Session(self._input))))
            )
            await self._link.send_json(session.described())
            while True:
                await self._show(session, thread)
        except ConnectionError:
            pass
        except Exception as error:
            log.debug("A tab failed", exc_info=True)
            cause = (
                str(error)
                if isinstance(error, HdrvidError)
                else f"unexpected {type(error).__name__}: {error}"
            )
            with suppress(ConnectionError):
                await self._link.send_json({"error": f"{cause}; reload the page to go on"})
        finally:
            thread.submit(stack.close)
            thread.shutdown(wait=False)


class _Site:
    def __init__(self, viewer_input: ViewerInput, port: int) -> None:
        self._input, self.token, self.links = (
            viewer_input,
            secrets.token_urlsafe(24),
            set[web.WebSocketResponse](),
        )
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]

    def _refusal(self, request: web.Request) -> str:
        """Why a request is refused, if it is.

        `Host` guards against DNS rebinding, and `Origin` against other sites.
        """
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts:
            return "this server answers only to its own address"
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return "this server answers only its own page"
        if not secrets.compare_digest(
            request.query.get("token", "").encode(errors="replace"), self.token.encode()
        ):
            return "open the whole address that hdrvid view printed, with its token"
        return ""

    async def answer(self, request: web.Request) -> web.StreamResponse:
        if refusal := self._refusal(request):
            return web.Response(status=403, text=refusal, headers=_HEADERS)
        if request.method == "GET" and request.path == "/socket":
            return await self._connect(request)
        if request.method != "GET" or request.path not in _FILES:
            return web.Response(status=404, text="there is no such page", headers=_HEADERS)
        name, kind = _FILES[request.path]
        text = files(__package__).joinpath("page", name).read_text("utf-8")
        return web.Response(
            text=text.replace("=TOKEN", f"={self.token}"), content_type=kind, headers=_HEADERS
        )

    async def _connect(self, request: web.Request) -> web.StreamResponse:
        link = web.WebSocketResponse(
            max_msg_size=controls.LONGEST_MESSAGE, compress=False, heartbeat=30, timeout=0.2
        )
        await link.prepare(request)
        if len(self.links) >= MOST_TABS:
            await link.send_json({"error": f"{MOST_TABS} tabs are open already; close one, and reload this"})
            await link.close()
            return link
        self.links.add(link)
        tab = _Tab(self._input, link)
        showing = asyncio.create_task(tab.show())
        try:
            await tab.listen()
        finally:
            showing.cancel()
            self.links.discard(link)
        return link


async def _serve(
    viewer_input: ViewerInput, listening: socket.socket, announce: Callable[[str], object]
) -> None:
    port = listening.getsockname()[1]
    site, application = _Site(viewer_input, port), web.Application(client_max_size=controls.LONGEST_MESSAGE)
    application.router.add_route("*", "/{rest:.*}", site.answer)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.SockSite(runner, listening).start()
        announce(f"http://127.0.0.1:{port}/?token={site.token}")
        await asyncio.Event().wait()
    finally:
        await asyncio.gather(
            *(link.close(code=WSCloseCode.GOING_AWAY, drain=False) for link in set(site.links))
        )
        await runner.cleanup()


def serve(viewer_input: ViewerInput, port: int, announce: Callable[[str], object]) -> None:
    logging.getLogger("aiohttp").addHandler(logging.NullHandler())  # a malformed request is no news
    with naming(f"port {port}", "listen"):
        listening = socket.create_server(("127.0.0.1", port))
    with listening:
        asyncio.run(_serve(viewer_input, listening, announce))
