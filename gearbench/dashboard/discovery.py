"""Which recording a window watches."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from bench_config.common.errors import InputError
from gearbench.service import tokens
from gearbench.service.address import LOOPBACK


@dataclass(frozen=True)
class Target:
    """A service, and the token for it if there is one."""

    url: str
    token: str = ""


def service_url(text: str) -> str:
    """An address as people type it, in the form in which a recording is listed."""
    try:
        parts = urlsplit(text if "://" in text else f"http://{text}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not (host and parts.scheme in ("http", "https")):
        raise InputError(
            f"{text}: is no address; `record` announces one like http://127.0.0.1:8750"
        )
    host = LOOPBACK if host == "localhost" else f"[{host}]" if ":" in host else host
    return f"{parts.scheme}://{host}" + (f":{port}" if port else "")


@dataclass
class RecordingFinder:
    """Follows an address, or one run of this account wherever that is served.

    A token of this account goes only to the recording that made it.
    """

    url: str = ""
    token: str = ""
    run: str = ""

    def find(self, *, any_run: bool) -> Target | None:
        """With `any_run`, the only recording there is will do if ours is not running."""
        running = tokens.running()
        if self.url:
            own = next((each.token for each in running if each.url == self.url), "")
            return Target(self.url, self.token or own)
        fitting = [each for each in running if each.run == self.run]
        if not fitting and any_run and len(running) == 1:
            fitting = running
        for each in fitting:
            self.run = each.run
            return Target(each.url, each.token)
        return None
