"""The service's routes, and who may use them."""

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
from gearbench.service.stream import MOST_STREAMS, Streams

MOST_BODY_BYTES, _KEPT_FOR_THE_OPERATOR = 131_072, 4
_Body = TypeVar("_Body", bound=BaseModel)


@dataclass(frozen=True)
class Access:
    """With a `viewer` token, reading needs that or the operator's."""

    operator: str
    viewer: str | None


def _bears(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    same = secrets.compare_digest(given.strip().encode("utf-8", "replace"), token.encode())
    return same and scheme.lower() == "bearer"


def _json(body: bytes | str, status: int = 200) -> web.Response:
    text = body if isinstance(body, str) else body.decode()
    return web.json_response(text=text, status=status)


async def _body(request: web.Request, model: type[_Body]) -> _Body:
    try:
        return model.model_validate_json((await request.read()).strip() or b"{}")
    except ValidationError as error:
        mistake = error.errors()[0]
        place = ".".join(map(str, mistake["loc"])) or "the body"
        raise web.HTTPBadRequest(text=f"{place}: {mistake['msg']}") from None


class Routes:
    """`app` answers from the board alone, except that it writes notes into the run's folder."""

    def __init__(self, board: SharedState, folder: Path, access: Access) -> None:
        self._board, self._folder, self._access = board, folder, access
        self.streams = Streams(board)

        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            try:
                self._admit(request)
                return await handler(request)
            except web.HTTPError as error:
                asks = {"WWW-Authenticate": "Bearer"} if error.status == 401 else {}
                return web.json_response({"error": error.text}, status=error.status, headers=asks)

        self.app = web.Application(middlewares=[guarded], client_max_size=MOST_BODY_BYTES)
        self.app.add_routes(
            [
                web.get("/", self._index),
                web.get("/metrics", self._metrics),
                web.get("/api/v1/status", self._status),
                web.get("/api/v1/events", self._events),
                web.get("/api/v1/trends", self._trends),
                web.get("/api/v1/stream", self._stream, allow_head=False),
                web.post("/api/v1/stop", self._stop),
                web.post("/api/v1/acknowledge", self._acknowledge),
                web.post("/api/v1/notes", self._note),
            ]
        )

    def _admit(self, request: web.Request) -> None:
        if (request.content_length or 0) > MOST_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(MOST_BODY_BYTES, request.content_length or 0)
        if _bears(request, self._access.operator):
            return
        if request.method not in ("GET", "HEAD"):
            raise web.HTTPUnauthorized(text="only the operator's token allows this")
        if self._access.viewer:
            if not _bears(request, self._access.viewer):
                raise web.HTTPUnauthorized(text="reading needs the token in viewer.token")
        # A web page can make its own name lead to this computer, but not use another name.
        elif not is_loopback(request.host.rpartition(":")[0] or request.host):
            raise web.HTTPForbidden(text="ask for 127.0.0.1 or localhost")

    async def _index(self, request: web.Request) -> web.Response:
        routes = [
            f"{route.method} {route.resource.canonical}"
            for route in self.app.router.routes()
            if route.resource and route.method != "HEAD"
        ]
        return web.json_response({"dashboard": "run `gearbench monitor`", "routes": routes})

    async def _metrics(self, request: web.Request) -> web.Response:
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=exposition(self._board.status()), headers=kind)

    async def _status(self, request: web.Request) -> web.Response:
        return _json(self._board.status().model_dump_json())

    async def _events(self, request: web.Request) -> web.Response:
        return web.json_response({"events": [e.model_dump() for e in self._board.events_after(0)]})

    async def _trends(self, request: web.Request) -> web.Response:
        return _json(self._board.trends.json)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        operates = _bears(request, self._access.operator)
        if len(self.streams.open) >= MOST_STREAMS + _KEPT_FOR_THE_OPERATOR * operates:
            raise web.HTTPServiceUnavailable(text=f"the limit of {MOST_STREAMS} streams is reached")
        return await self.streams.serve(request, "operator" if operates else "viewer")

    async def _stop(self, request: web.Request) -> web.Response:
        self._board.stop_asked.set()
        self._board.on_change()
        return web.json_response({"stopping": True})

    async def _acknowledge(self, request: web.Request) -> web.Response:
        up_to = (await _body(request, AcknowledgeRequest)).up_to
        return web.json_response({"acknowledged": self._board.acknowledge(up_to)})

    async def _note(self, request: web.Request) -> web.Response:
        text, status = (await _body(request, NoteRequest)).text, self._board.status()
        if status.state == "starting":
            raise web.HTTPConflict(text="the run has not begun yet; try again in a moment")
        try:
            new = Note(recorded_s=status.recorded_s, text=text)
            note = await asyncio.to_thread(add_note, self._folder, new, None)
        except OSError as error:
            raise web.HTTPInsufficientStorage(text=f"the note was not saved: {error}") from None
        self._board.show_notes([note])
        return _json(note.model_dump_json())
