"""Finding the live service of the recording that a window shows."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from bench_config.common.errors import InputError
from gearbench.service import tokens
from gearbench.service.address import LOOPBACK
from gearbench.service.tokens import RunningRecording


def service_url(text: str) -> str:
    """Convert a typed address to the URL form that the list of running recordings uses."""
    try:
        parts = urlsplit(text if "://" in text else f"http://{text}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not (host and parts.scheme in ("http", "https")):
        raise InputError(f"{text}: not a valid URL; `record` prints one like http://127.0.0.1:8750")
    host = LOOPBACK if host == "localhost" else f"[{host}]" if ":" in host else host
    return f"{parts.scheme}://{host}" + (f":{port}" if port else "")


@dataclass
class RecordingFinder:
    """Finds the service at a URL, or the service of one of this user's runs on any port.

    A stored operator token is sent only to the recording that created it.
    """

    url: str = ""
    token: str = ""
    run: str = ""

    def find(self, *, any_run: bool) -> RunningRecording | None:
        """Return the service. With `any_run`, fall back on the only recording that is running."""
        running = tokens.running()
        if self.url:
            own = next((each.token for each in running if each.url == self.url), "")
            return RunningRecording(self.url, "", self.token or own)
        matching = [each for each in running if each.run == self.run]
        if not matching and any_run and len(running) == 1:
            matching = running
        for each in matching:
            self.run = each.run
            return each
        return None
