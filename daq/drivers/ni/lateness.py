"""Limits how late samples may be. Until they arrive, the drive runs unmonitored."""

from daq.errors import DeviceError

WARN_AFTER_S = 0.5


class LatenessMonitor:
    """Gives one warning for each long delay, and raises DeviceError after `timeout_s`.

    `what` names the samples in the messages, and `advice` says what to check.
    """

    def __init__(self, what: str, advice: str, timeout_s: float) -> None:
        self._what, self._advice, self._timeout_s = what, advice, timeout_s
        self._warned = False

    def check(self, late_s: float) -> list[str]:
        """Return the new warnings for this delay."""
        if late_s > self._timeout_s:
            raise DeviceError(
                f"{self._what} are over {self._timeout_s:g} s late (timeout_s); {self._advice}"
            )
        warned, self._warned = self._warned, late_s > WARN_AFTER_S
        if warned or not self._warned:
            return []
        return [
            f"{self._what} are over {WARN_AFTER_S:g} s late, and cannot be monitored until they "
            f"arrive; the run ends after {self._timeout_s:g} s"
        ]
