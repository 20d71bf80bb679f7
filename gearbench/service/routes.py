"""The routes of the service, and their access control."""

import asyncio
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ValidationError

from daq.storage.notes import Note, add_note
from gearbench.service.address import is_loopback
from gearbench.service.messages import AcknowledgeRequest, NoteRequest
from gearbench.service.metrics import exposition
from gearbench.service.state import SharedState
from gearbench.service.stream import MAX_STREAMS, Streams

MAX_BODY_BYTES, _EXTRA_OPERATOR_STREAMS = 131_072, 4
_Body = TypeVar("_Body", bound=BaseModel)


@dataclass(frozen=True)
class AccessTokens:
    """The tokens. If there is a `viewer` token, reading needs it or the operator token."""

    operator: str
    viewer: str | None


def _has_token(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    matches = secrets.compare_digest(given.strip().encode("utf-8", "replace"), token.encode())
    return matches and scheme.lower() == "bearer"


async def _body(request: web.Request, model: type[_Body]) -> _Body:
    try:
        return model.model_validate_json((await request.read()).strip() or b"{}")
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "the body"
        raise web.HTTPBadRequest(text=f"{key}: {first['msg']}") from None


class Routes:
    """The request handlers. They use only the shared state, except to save notes in the run."""

    def __init__(self, state: SharedState, folder: Path, access: AccessTokens) -> None:
        self._state, self._folder, self._access = state, folder, access
        self.streams = Streams(state)
        self.app = web.Application(middlewares=[self._handle], client_max_size=MAX_BODY_BYTES)
        router = self.app.router
        router.add_get("/", self._index)
        router.add_get("/metrics", self._metrics)
        router.add_get("/api/v1/status", self._status)
        router.add_get("/api/v1/events", self._events)
        router.add_get("/api/v1/trends", self._trends)
        router.add_get("/api/v1/stream", self._stream, allow_head=False)
        router.add_post("/api/v1/stop", self._stop)
        router.add_post("/api/v1/acknowledge", self._acknowledge)
        router.add_post("/api/v1/notes", self._note)

    @web.middleware
    async def _handle(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._check_access(request)
            return await handler(request)
        except web.HTTPError as error:
            headers = {"WWW-Authenticate": "Bearer"} if error.status == 401 else {}
            return web.json_response({"error": error.text}, status=error.status, headers=headers)

    def _check_access(self, request: web.Request) -> None:
        if (request.content_length or 0) > MAX_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(MAX_BODY_BYTES, request.content_length or 0)
        if _has_token(request, self._access.operator):
            return
        if request.method not in ("GET", "HEAD"):
            raise web.HTTPUnauthorized(text="this needs the operator token")
        if self._access.viewer:
            if not _has_token(request, self._access.viewer):
                raise web.HTTPUnauthorized(text="reading needs the token in viewer.token")
        # DNS rebinding: a web page can point its own host name here, but cannot send another name.
        elif not is_loopback(request.host.rpartition(":")[0] or request.host):
            raise web.HTTPForbidden(text="use the host name 127.0.0.1 or localhost")

    async def _index(self, request: web.Request) -> web.Response:
        routes = [
            f"{route.method} {route.resource.canonical}"
            for route in self.app.router.routes()
            if route.resource and route.method != "HEAD"
        ]
        return web.json_response({"dashboard": "run `gearbench monitor`", "routes": routes})

    async def _metrics(self, request: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=exposition(self._state.status()), headers=headers)

    async def _status(self, request: web.Request) -> web.Response:
        return web.json_response(text=self._state.status().model_dump_json())

    async def _events(self, request: web.Request) -> web.Response:
        return web.json_response({"events": [e.model_dump() for e in self._state.events_after(0)]})

    async def _trends(self, request: web.Request) -> web.Response:
        return web.json_response(text=self._state.trends.json.decode())

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        is_operator = _has_token(request, self._access.operator)
        if len(self.streams.open) >= MAX_STREAMS + _EXTRA_OPERATOR_STREAMS * is_operator:
            raise web.HTTPServiceUnavailable(text=f"the limit of {MAX_STREAMS} streams is reached")
        return await self.streams.serve(request, "operator" if is_operator else "viewer")

    async def _stop(self, request: web.Request) -> web.Response:
        self._state.stop_asked.set()
        self._state.on_change()
        return web.json_response({"stopping": True})

    async def _acknowledge(self, request: web.Request) -> web.Response:
        up_to = (await _body(request, AcknowledgeRequest)).up_to
        return web.json_response({"acknowledged": self._state.acknowledge(up_to)})

    async def _note(self, request: web.Request) -> web.Response:
        text, status = (await _body(request, NoteRequest)).text, self._state.status()
        if status.state == "starting":
            raise web.HTTPConflict(text="the run has not begun yet; try again in a moment")
        try:
            new = Note(recorded_s=status.recorded_s, text=text)
            note = await asyncio.to_thread(add_note, self._folder, new, None)
        except OSError as error:
            raise web.HTTPInsufficientStorage(text=f"the note was not saved: {error}") from None
        self._state.show_notes([note])
        return web.json_response(text=note.model_dump_json())
