"""The client of the live service. It reconnects whenever the connection breaks."""

import json
import time
from collections.abc import Callable

from pydantic import ValidationError
from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtNetwork import QNetworkAccessManager, QNetworkProxy, QNetworkReply, QNetworkRequest

from gearbench.dashboard.widgets import repeat
from gearbench.service.messages import Event, Message, Status, Trends, Waveforms
from gearbench.service.tokens import RunningRecording

STALE_S = 2.0
_RETRY_MS, _TIMEOUT_MS, _MAX_BYTES = 500, 5000, 20_000_000
_MESSAGE_TYPES: dict[bytes, type[Message]] = {
    b"status": Status,
    b"event": Event,
    b"waveforms": Waveforms,
    b"trends": Trends,
}


class ServiceClient(QObject):
    """Connects to the service that `find` returns, emits `opened`, then `received` per message.

    `requested` is the latest result of `find`. `target` is the service that sent `status`.
    """

    opened, received = Signal(), Signal(object)

    def __init__(self, find: Callable[[], RunningRecording | None], parent: QObject) -> None:
        super().__init__(parent)
        self._find, self._network = find, QNetworkAccessManager(self)
        self._network.setProxy(QNetworkProxy(QNetworkProxy.ProxyType.NoProxy))
        self._network.setRedirectPolicy(QNetworkRequest.RedirectPolicy.ManualRedirectPolicy)
        self._network.setTransferTimeout(_TIMEOUT_MS)
        self._network.setAutoDeleteReplies(True)
        self.target: RunningRecording | None = None
        self.status: Status | None = None
        self.last_error, self.is_operator = "", False
        self.requested: RunningRecording | None = None
        self._stream: QNetworkReply | None = None
        self._buffer, self._received_s, self.connected = b"", 0.0, False
        self._retry = repeat(self._connect, _RETRY_MS, self)

    @property
    def stale_s(self) -> float | None:
        """The age of the status if it is out of date, else None. An ended run is never stale."""
        if not self.status or self.status.state == "ended":
            return None
        age_s = time.monotonic() - self._received_s
        age_s += 0 if self.status.state == "starting" else self.status.age_s
        return age_s if age_s > STALE_S else None

    def close(self) -> None:
        """Disconnect, and stop reconnecting."""
        self._retry.stop()
        if self._stream:
            self._stream.abort()

    def post(
        self, target: RunningRecording, route: str, body: object, done: Callable[[str], None]
    ) -> None:
        """Send a POST request. `done` is called with the error message, or "" on success."""
        request = _request(target, route)
        request.setHeader(QNetworkRequest.KnownHeaders.ContentTypeHeader, "application/json")
        reply = self._network.post(request, json.dumps(body).encode())
        reply.finished.connect(lambda: done(_error_text(reply)))

    def _connect(self) -> None:
        if self._stream:
            return
        self.requested = target = self._find()
        if not target:
            return
        self._buffer, self._stream = b"", self._network.get(_request(target, "stream"))
        self._stream.readyRead.connect(lambda: self._read(target))
        self._stream.finished.connect(self._disconnected)

    def _disconnected(self) -> None:
        if self._stream:
            fallback = "" if self.connected else "this is not a gearbench service"
            self.last_error = _error_text(self._stream) or fallback
        self._stream, self.connected = None, False

    def _read(self, target: RunningRecording) -> None:
        if not (stream := self._stream) or _status_code(stream) != 200:
            return
        self.is_operator = bytes(stream.rawHeader("Gearbench-Role").data()) == b"operator"
        *events, self._buffer = (self._buffer + bytes(stream.readAll().data())).split(b"\n\n")
        try:
            for event in events:
                kind, _, data = event.removeprefix(b"event: ").partition(b"\ndata: ")
                if kind in _MESSAGE_TYPES:
                    self._receive(target, _MESSAGE_TYPES[kind].model_validate_json(data))
        except ValidationError:
            stream.abort()
        if len(self._buffer) > _MAX_BYTES:
            stream.abort()

    def _receive(self, target: RunningRecording, message: Message) -> None:
        if isinstance(message, Status):
            self.status, self._received_s = message, time.monotonic()
        if not self.connected:
            self.target, self.last_error, self.connected = target, "", True
            self.opened.emit()
        self.received.emit(message)


def _request(target: RunningRecording, route: str) -> QNetworkRequest:
    request = QNetworkRequest(QUrl(f"{target.url}/api/v1/{route}"))
    if target.token:
        request.setRawHeader(b"Authorization", f"Bearer {target.token}".encode())
    return request


def _status_code(reply: QNetworkReply) -> int:
    return int(reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute) or 0)


def _error_text(reply: QNetworkReply) -> str:
    if reply.error() == QNetworkReply.NetworkError.NoError and _status_code(reply) == 200:
        return ""
    try:
        return str(json.loads(bytes(reply.readAll().data()) if reply.isOpen() else b"")["error"])
    except (ValueError, KeyError, TypeError):
        return reply.errorString()
