"""The board's news as server-sent events, to each client at its own pace."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress

from aiohttp import web

from gearbench.service.state import Post, SharedState

MOST_STREAMS, PATIENCE_S = 32, 10.0
_HEARTBEAT_S, _LAST_WORDS_S = 1.0, 1.0


class Streams:
    """No client has a queue: each has only its place in the board's history."""

    def __init__(self, board: SharedState) -> None:
        self._board, self._loop = board, asyncio.get_running_loop()
        self._news, self._ending = asyncio.Event(), False
        self._status: Post | None = None
        self.open: set[web.RequestHandler] = set()

    def tell(self) -> None:
        """There are news. Any thread may call it."""
        if self.open:
            with suppress(RuntimeError):  # the service has just ended
                self._loop.call_soon_threadsafe(self._wake)

    async def end(self) -> None:
        """Let the clients that keep up hear how the run ended."""
        self._ending = True
        self._wake()
        deadline_s = self._loop.time() + _LAST_WORDS_S
        while self.open and self._loop.time() < deadline_s:
            await asyncio.sleep(0.01)

    async def serve(self, request: web.Request, role: str) -> web.StreamResponse:
        """The history, then the news. A client that stops reading is dropped."""
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "Gearbench-Role": role}
        )
        response.force_close()
        self.open.add(request.protocol)
        try:
            await response.prepare(request)
            await self._follow(response)
        except (ConnectionError, TimeoutError):
            if request.transport:
                request.transport.abort()
        finally:
            self.open.discard(request.protocol)
        return response

    async def _follow(self, response: web.StreamResponse) -> None:
        place, self._status = _Place(self._board), None
        while True:
            news, last = self._news, self._ending
            self._status = status = self._status or Post(0, 0.0, self._board.status)
            for part in place.advance(status):
                async with asyncio.timeout(PATIENCE_S):
                    await response.write(part)
                await asyncio.sleep(0)  # a long history holds up no other request
            if last:
                return
            try:
                await asyncio.wait_for(news.wait(), _HEARTBEAT_S)
            except TimeoutError:
                self._wake()

    def _wake(self) -> None:
        news, self._news, self._status = self._news, asyncio.Event(), None
        news.set()


class _Place:
    def __init__(self, board: SharedState) -> None:
        self._board, self._event, self._waveform, self._trends = board, 0, 0, -1

    def advance(self, status: Post) -> Iterator[bytes]:
        yield _framed(b"status", status.json)
        for event in self._board.events_after(self._event):
            self._event = event.number
            yield _framed(b"event", event.model_dump_json().encode())
        for post in self._board.waveforms_after(self._waveform):
            self._waveform = post.number
            yield _framed(b"waveforms", post.json)
        if (trends := self._board.trends).number != self._trends:
            self._trends = trends.number
            yield _framed(b"trends", trends.json)


def _framed(kind: bytes, json: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (kind, json)
