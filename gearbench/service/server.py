"""The HTTP server, in a thread beside the recorder."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from aiohttp import web

from bench_config.common.errors import InputError
from daq.storage.notes import read_notes
from daq.storage.run_writer import free_bytes
from gearbench.service import tokens
from gearbench.service.address import LOOPBACK, Address
from gearbench.service.routes import Access, Routes
from gearbench.service.state import SharedState

MOST_CONNECTIONS = 100
_BACKLOG, _LOOK_EVERY_S, _LONGEST_CLOSING_S = 32, 5.0, 5.0
# What a client gets wrong is said to that client; a blocked console must not stall the service.
_UNHEARD = logging.Logger("gearbench.service", logging.CRITICAL + 1)


class Service:
    """Serves a board on a listening socket until it is closed."""

    def __init__(
        self, listener: socket.socket, board: SharedState, folder: Path, access: Access
    ) -> None:
        self._board, self._folder = board, folder
        self._started: Future[Callable[[], object]] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener, access)),
            name="gearbench live",
            daemon=True,
        )
        self._thread.start()
        self._end = self._started.result(timeout=30)

    def close(self) -> None:
        """Say the last news, and stop."""
        self._end()
        self._thread.join(_LONGEST_CLOSING_S)

    async def _serve(self, listener: socket.socket, access: Access) -> None:
        loop, ending = asyncio.get_running_loop(), asyncio.Event()
        routes = Routes(self._board, self._folder, access)
        runner = web.AppRunner(
            routes.app,
            access_log=None,
            logger=_UNHEARD,
            shutdown_timeout=0.1,
            auto_decompress=False,
        )
        await runner.setup()
        server = runner.server
        assert server

        def admit() -> asyncio.Protocol:
            """The oldest gives way, so that a request to stop always gets through."""
            alive = [each for each in server.connections if each.transport]
            others = [each for each in alive if each not in routes.streams.open]
            for oldest in others[: max(len(alive) + 1 - MOST_CONNECTIONS, 0)]:
                _drop(oldest)
            return server()

        listening = await loop.create_server(admit, sock=listener, backlog=_BACKLOG)
        looking = asyncio.create_task(self._look_at_the_disk())
        self._board.on_change = routes.streams.tell
        self._started.set_result(lambda: loop.call_soon_threadsafe(ending.set))
        await ending.wait()
        listening.close()
        looking.cancel()
        await routes.streams.end()
        for connection in server.connections:
            if connection in routes.streams.open:
                _drop(connection)
        await runner.cleanup()

    async def _look_at_the_disk(self) -> None:
        def look() -> None:
            with suppress(OSError):
                self._board.free_bytes = free_bytes(self._folder)
                self._board.show_notes(read_notes(self._folder)[0])

        while True:
            await asyncio.to_thread(look)
            await asyncio.sleep(_LOOK_EVERY_S)


def _drop(connection: web.RequestHandler) -> None:
    if connection.transport:
        connection.transport.abort()
    connection.force_close()


@contextmanager
def serving(
    wanted: Address, board: SharedState, folder: Path, say: Callable[[str], None]
) -> Iterator[None]:
    """Serve and announce the board. Whatever prevents that is a warning, and no more."""
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(_listen(wanted, say))
            address = Address(*listener.getsockname())
            access = Access(tokens.new_token(), tokens.new_token() if address.is_public else None)
            with ExitStack() as listing:  # the port is held until its files are gone
                access = _announce(address, access, folder, listing, say)
                stack.callback(Service(listener, board, folder, access).close)
                stack.push(listing.pop_all())
        except OSError as error:
            say(f"Warning: there is no live service ({error}); the recording goes on.")
        yield


def _listen(wanted: Address, say: Callable[[str], None]) -> socket.socket:
    try:
        return socket.create_server((wanted.host, wanted.port))
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0].lower()
    try:
        listener = socket.create_server((wanted.host, 0))
    except OSError:
        listener = socket.create_server((LOOPBACK, 0))
    host, port = listener.getsockname()
    say(f"Warning: {wanted.host}:{wanted.port} cannot be used ({cause}), so it is {host}:{port}.")
    return listener


def _announce(
    address: Address, access: Access, folder: Path, stack: ExitStack, say: Callable[[str], None]
) -> Access:
    say(f"Live on {address.url} (`gearbench monitor` shows it).")
    name = f"{address.port}" if address.host == LOOPBACK else f"{address.host}-{address.port}"
    try:
        running = tokens.Running(address.url, str(folder.resolve()), access.operator)
        path = stack.enter_context(tokens.listed(name.replace(".", "-"), running))
        say(f"The operator's token is in {path}")
        if address.is_public:
            viewer, path = tokens.viewer_token()
            say(
                f"Other computers can read on {address.host}, unencrypted, with the token in {path}"
            )
            return replace(access, viewer=viewer)
    except (OSError, InputError) as error:
        say(f"Warning: a token cannot be kept ({error}), so what needs it cannot be done.")
    return access
