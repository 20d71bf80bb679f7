"""The connection to a live service, which is made again whenever it breaks."""

import json
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from pydantic import ValidationError
from PySide6.QtCore import QByteArray, QObject, QTimer, QUrl, Signal
from PySide6.QtNetwork import QNetworkAccessManager, QNetworkProxy, QNetworkReply, QNetworkRequest

from gearbench.dashboard.discovery import Target
from gearbench.service.messages import Event, Message, Status, Trends, Waveforms

STALE_S = 2.0
_RETRY_MS, _SILENCE_MS, _MOST_BYTES = 500, 5000, 20_000_000
_KINDS: dict[bytes, type[Message]] = {
    b"status": Status,
    b"event": Event,
    b"waveforms": Waveforms,
    b"trends": Trends,
}


class Link(QObject):
    """`find` says where to connect. After `joined`, the service's history comes as `heard`.

    `wanted` is what it was last told, and `target` where its status is from.
    """

    joined, heard = Signal(), Signal(object)

    def __init__(self, find: Callable[[], Target | None], parent: QObject) -> None:
        super().__init__(parent)
        self._find, self._network = find, QNetworkAccessManager(self)
        self._network.setProxy(QNetworkProxy(QNetworkProxy.ProxyType.NoProxy))
        self._network.setRedirectPolicy(QNetworkRequest.RedirectPolicy.ManualRedirectPolicy)
        self._network.setTransferTimeout(_SILENCE_MS)
        self._network.setAutoDeleteReplies(True)
        self.target: Target | None = None
        self.status: Status | None = None
        self.trouble, self.operates = "", False
        self.wanted: Target | None = None
        self._stream: QNetworkReply | None = None
        self._rest, self._heard_s, self.connected = b"", 0.0, False
        self._retry = QTimer(self, interval=_RETRY_MS)
        self._retry.timeout.connect(self._connect)
        self._retry.start()

    @property
    def stale_s(self) -> float | None:
        """How old the status is, if that is too old to be trusted. An ended run does not age."""
        if not self.status or self.status.state == "ended":
            return None
        age_s = time.monotonic() - self._heard_s
        age_s += 0 if self.status.state == "starting" else self.status.age_s
        return age_s if age_s > STALE_S else None

    def close(self) -> None:
        """Let go for good."""
        self._retry.stop()
        if self._stream:
            self._stream.abort()

    def post(
        self, target: Target, route: str, body: dict[str, object], done: Callable[[str], None]
    ) -> None:
        """Ask for something; `done` is told what went wrong, or nothing."""
        request = _request(target, route)
        request.setHeader(QNetworkRequest.KnownHeaders.ContentTypeHeader, "application/json")
        reply = self._network.post(request, QByteArray(json.dumps(body).encode()))
        reply.finished.connect(lambda: done(_trouble(reply)))

    def _connect(self) -> None:
        if self._stream:
            return
        self.wanted = target = self._find()
        if not target:
            return
        self._rest, self._stream = b"", self._network.get(_request(target, "stream"))
        self._stream.readyRead.connect(lambda: self._read(target))
        self._stream.finished.connect(self._lose)

    def _lose(self) -> None:
        if self._stream:
            self.trouble = _trouble(self._stream) or (
                "" if self.connected else "it is no gearbench"
            )
        self._stream, self.connected = None, False

    def _read(self, target: Target) -> None:
        if not (stream := self._stream) or _code(stream) != 200:
            return
        self.operates = bytes(stream.rawHeader("Gearbench-Role").data()) == b"operator"
        *frames, self._rest = (self._rest + bytes(stream.readAll().data())).split(b"\n\n")
        try:
            for frame in frames:
                kind, _, data = frame.removeprefix(b"event: ").partition(b"\ndata: ")
                if kind in _KINDS:
                    self._take(target, _KINDS[kind].model_validate_json(data))
        except ValidationError:
            stream.abort()
        if len(self._rest) > _MOST_BYTES:
            stream.abort()

    def _take(self, target: Target, message: Message) -> None:
        if isinstance(message, Status):
            self.status, self._heard_s = message, time.monotonic()
        if not self.connected:
            self.target, self.trouble, self.connected = target, "", True
            self.joined.emit()
        self.heard.emit(message)


def _request(target: Target, route: str) -> QNetworkRequest:
    request = QNetworkRequest(QUrl(urlsplit(target.url)._replace(path=f"/api/v1/{route}").geturl()))
    if target.token:
        request.setRawHeader(
            QByteArray(b"Authorization"), QByteArray(f"Bearer {target.token}".encode())
        )
    return request


def _code(reply: QNetworkReply) -> int:
    return int(reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute) or 0)


def _trouble(reply: QNetworkReply) -> str:
    if reply.error() == QNetworkReply.NetworkError.NoError and _code(reply) == 200:
        return ""
    try:
        return str(json.loads(bytes(reply.readAll().data()) if reply.isOpen() else b"")["error"])
    except (ValueError, KeyError, TypeError):
        return reply.errorString()
