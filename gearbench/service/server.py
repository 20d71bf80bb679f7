"""The HTTP server, which runs in a thread of the recorder's process."""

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
from gearbench.presentation.common.terminal import say
from gearbench.service import tokens
from gearbench.service.address import LOOPBACK, Address
from gearbench.service.routes import AccessTokens, Routes
from gearbench.service.state import SharedState

MAX_CONNECTIONS = 100
_BACKLOG, _DISK_POLL_S, _CLOSE_TIMEOUT_S = 32, 5.0, 5.0
# A client's errors go only to that client, because a blocked console would stall the service.
_SILENT_LOGGER = logging.Logger("gearbench.service", logging.CRITICAL + 1)


class Service:
    """Serves the shared state on a listening socket until it is closed."""

    def __init__(
        self, listener: socket.socket, state: SharedState, folder: Path, access: AccessTokens
    ) -> None:
        self._state, self._folder = state, folder
        self._started: Future[Callable[[], object]] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener, access)),
            name="gearbench live",
            daemon=True,
        )
        self._thread.start()
        self._end = self._started.result(timeout=30)

    def close(self) -> None:
        """Send the final status to the clients, and stop."""
        self._end()
        self._thread.join(_CLOSE_TIMEOUT_S)

    async def _serve(self, listener: socket.socket, access: AccessTokens) -> None:
        loop, ending = asyncio.get_running_loop(), asyncio.Event()
        routes = Routes(self._state, self._folder, access)
        runner = web.AppRunner(
            routes.app,
            access_log=None,
            logger=_SILENT_LOGGER,
            shutdown_timeout=0.1,
            auto_decompress=False,
        )
        await runner.setup()
        server = runner.server
        assert server

        def accept() -> asyncio.Protocol:
            """Close the oldest connection if needed, so that a stop request always arrives."""
            alive = [each for each in server.connections if each.transport]
            others = [each for each in alive if each not in routes.streams.open]
            for oldest in others[: max(len(alive) + 1 - MAX_CONNECTIONS, 0)]:
                _drop(oldest)
            return server()

        listening = await loop.create_server(accept, sock=listener, backlog=_BACKLOG)
        polling = asyncio.create_task(self._poll_disk())
        self._state.on_change = routes.streams.notify
        self._started.set_result(lambda: loop.call_soon_threadsafe(ending.set))
        await ending.wait()
        listening.close()
        polling.cancel()
        await routes.streams.end()
        for connection in server.connections:
            if connection in routes.streams.open:
                _drop(connection)
        await runner.cleanup()

    async def _poll_disk(self) -> None:
        def poll() -> None:
            with suppress(OSError):
                self._state.free_bytes = free_bytes(self._folder)
                self._state.show_notes(read_notes(self._folder)[0])

        while True:
            await asyncio.to_thread(poll)
            await asyncio.sleep(_DISK_POLL_S)


def _drop(connection: web.RequestHandler) -> None:
    if connection.transport:
        connection.transport.abort()
    connection.force_close()


@contextmanager
def serving(address: Address, state: SharedState, folder: Path) -> Iterator[None]:
    """Run the service and print its address. If it cannot start, only a warning is given."""
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(_listen(address))
            bound = Address(*listener.getsockname())
            with ExitStack() as registration:  # delete the files before the port is released
                access = _announce(bound, folder, registration)
                stack.callback(Service(listener, state, folder, access).close)
                stack.push(registration.pop_all())
        except OSError as error:
            say(f"Warning: the live service could not start ({error}); the recording continues.")
        yield


def _listen(address: Address) -> socket.socket:
    try:
        return socket.create_server((address.host, address.port))
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0].lower()
    try:
        listener = socket.create_server((address.host, 0))
    except OSError:
        listener = socket.create_server((LOOPBACK, 0))
    host, port = listener.getsockname()
    say(f"Warning: {address.host}:{address.port} cannot be used ({cause}); using {host}:{port}.")
    return listener


def _announce(address: Address, folder: Path, stack: ExitStack) -> AccessTokens:
    """Print the address, and return the tokens after saving them."""
    access = AccessTokens(tokens.new_token(), tokens.new_token() if address.is_public else None)
    say(f"Live on {address.url} (`gearbench monitor` shows it).")
    name = f"{address.port}" if address.host == LOOPBACK else f"{address.host}-{address.port}"
    try:
        running = tokens.RunningRecording(address.url, str(folder.resolve()), access.operator)
        path = stack.enter_context(tokens.registered(name.replace(".", "-"), running))
        say(f"The operator token is in {path}")
        if address.is_public:
            viewer, path = tokens.viewer_token()
            say(f"Other PCs can read on {address.host}, unencrypted, with the token in {path}")
            return replace(access, viewer=viewer)
    except (OSError, InputError) as error:
        say(f"Warning: a token cannot be saved ({error}), so requests that need it will fail.")
    return access
