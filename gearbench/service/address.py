"""The address on which the service listens."""

import ipaddress
from dataclasses import dataclass

from bench_config.common.errors import InputError

LOOPBACK = "127.0.0.1"


def is_loopback(host: str) -> bool:
    """Whether a host name or an address always means this computer."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Address:
    """An IPv4 address and a port. Port 0 selects any free port."""

    host: str
    port: int

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65535:
            raise InputError(f"--port is {self.port}; use 1 to 65535, or 0 for any free port")
        try:
            ipaddress.IPv4Address(self.host)
        except ValueError:
            raise InputError(
                f'--listen is "{self.host}"; give an IPv4 address of this computer, or 0.0.0.0 for '
                "all of them"
            ) from None

    @property
    def is_public(self) -> bool:
        """Whether other computers can reach it."""
        return not is_loopback(self.host)

    @property
    def url(self) -> str:
        """The URL for a client on this computer."""
        all_interfaces = ipaddress.IPv4Address(self.host).is_unspecified
        return f"http://{LOOPBACK if all_interfaces else self.host}:{self.port}"
