"""The interface that the driver of a slow instrument implements. See docs/own-driver.md."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence


class RefusedError(OSError):
    """The sensor answers with an error instead of a reading, so cable and baud rate are correct."""


class Instrument(ABC):
    """One sensor with named inputs. gearbench handles threads, timing, gaps and reconnection."""

    polled = True
    """True if `read` requests each reading; False if it collects what the sensor streams."""

    def __init__(self) -> None:
        self.dropped = 0
        """The number of corrupted messages and unanswered requests."""
        self.warnings: list[str] = []
        """Warnings for the operator. Each text is shown and stored once."""
        self.stream_rate_hz: float | None = None
        """The data rate of a streaming sensor, if the sensor reports it."""
        self.refusal = ""
        """The reason that the sensor gave for sending no reading. The next reading clears it."""

    @abstractmethod
    def open(self) -> str:
        """Connect and return a description of the sensor. Raise OSError if that fails."""

    @abstractmethod
    def read(self) -> Sequence[Mapping[str, float]]:
        """Return the new readings, oldest first. Each maps input names to values.

        Return an empty list after about 1 s without one. Raise OSError if the connection is lost.
        """

    @abstractmethod
    def close(self) -> None:
        """Disconnect. It may be called at any time, and more than once."""

    def warn(self, text: str) -> None:
        """Add a warning, unless the same text was added before."""
        if text not in self.warnings:
            self.warnings.append(text)

    def refused(self, text: str) -> None:
        """Record the reason that the sensor gave for sending no reading."""
        self.refusal = text
        self.warn(text)
