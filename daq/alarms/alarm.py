"""What a part of the supervision reports."""

from typing import NamedTuple


class Alarm(NamedTuple):
    """`level` is stop, warning, cleared or state."""

    level: str
    key: str
    message: str


def level_of(protection_on: bool) -> str:
    """A protection that is turned off still warns."""
    return "stop" if protection_on else "warning"
