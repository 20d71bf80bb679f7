"""Streaming the shared state as server-sent events, to each client at its own pace."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress

from aiohttp import web

from gearbench.service.state import LazyMessage, SharedState

MAX_STREAMS, WRITE_TIMEOUT_S = 32, 10.0
_HEARTBEAT_S, _FINAL_FLUSH_S = 1.0, 1.0


class Streams:
    """The open streams. A client has no queue, only a position in the shared history."""

    def __init__(self, state: SharedState) -> None:
        self._state, self._loop = state, asyncio.get_running_loop()
        self._changed, self._ending = asyncio.Event(), False
        self._status: LazyMessage | None = None
        self.open: set[web.RequestHandler] = set()

    def notify(self) -> None:
        """Wake all streams after an update. Any thread may call this."""
        if self.open:
            with suppress(RuntimeError):  # the service has just ended
                self._loop.call_soon_threadsafe(self._wake)

    async def end(self) -> None:
        """Wait briefly, so that clients which keep up receive the final status."""
        self._ending = True
        self._wake()
        deadline_s = self._loop.time() + _FINAL_FLUSH_S
        while self.open and self._loop.time() < deadline_s:
            await asyncio.sleep(0.01)

    async def serve(self, request: web.Request, role: str) -> web.StreamResponse:
        """Send the history, then each update. A client that stops reading is disconnected."""
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "Gearbench-Role": role}
        )
        response.force_close()
        self.open.add(request.protocol)
        try:
            await response.prepare(request)
            await self._send_updates(response)
        except (ConnectionError, TimeoutError):
            if request.transport:
                request.transport.abort()
        finally:
            self.open.discard(request.protocol)
        return response

    async def _send_updates(self, response: web.StreamResponse) -> None:
        position, self._status = _ClientPosition(self._state), None
        while True:
            changed, last = self._changed, self._ending
            self._status = status = self._status or LazyMessage(0, 0.0, self._state.status)
            for data in position.advance(status):
                async with asyncio.timeout(WRITE_TIMEOUT_S):
                    await response.write(data)
                await asyncio.sleep(0)  # a long history must not block other requests
            if last:
                return
            try:
                await asyncio.wait_for(changed.wait(), _HEARTBEAT_S)
            except TimeoutError:
                self._wake()

    def _wake(self) -> None:
        changed, self._changed, self._status = self._changed, asyncio.Event(), None
        changed.set()


class _ClientPosition:
    def __init__(self, state: SharedState) -> None:
        self._state, self._event, self._waveform, self._trends = state, 0, 0, -1

    def advance(self, status: LazyMessage) -> Iterator[bytes]:
        yield _encode_event(b"status", status.json)
        for event in self._state.events_after(self._event):
            self._event = event.number
            yield _encode_event(b"event", event.model_dump_json().encode())
        for message in self._state.waveforms_after(self._waveform):
            self._waveform = message.number
            yield _encode_event(b"waveforms", message.json)
        if (trends := self._state.trends).number != self._trends:
            self._trends = trends.number
            yield _encode_event(b"trends", trends.json)


def _encode_event(kind: bytes, json: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (kind, json)
