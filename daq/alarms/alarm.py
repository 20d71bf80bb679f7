"""An alarm or another event of a running test."""

from typing import NamedTuple


class Alarm(NamedTuple):
    """`level` is stop, warning, cleared or state."""

    level: str
    key: str
    message: str


def level_of(protection_on: bool) -> str:
    """The level of a protection's alarm. A protection that is turned off still warns."""
    return "stop" if protection_on else "warning"
