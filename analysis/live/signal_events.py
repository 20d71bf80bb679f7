"""What a live test does about overloads and artefacts: it warns, and keeps their samples."""

import math

from analysis.features.context import AnalysisContext
from analysis.features.extractor import Features
from analysis.features.frames import MARGIN
from analysis.quality.report import EVENT_KINDS, HAD_AN_OVERLOAD

# A snapshot is as large as a minute of endurance storage, so they must be rare.
_OVERLOAD_EVERY_S, _HIGHER_OVERLOAD = 1800.0, 1.1


class SignalEvents:
    """The first artefact of each kind is kept as an example for the report."""

    def __init__(self, context: AnalysisContext) -> None:
        self._frame_s = context.frame_s
        self._kinds: set[str] = set()
        self._overload_s, self._highest = -math.inf, 0.0
        self._warnings: list[str] = []
        self._snapshots_s: list[tuple[float, float]] = []

    def add(self, features: Features) -> None:
        """Look at the next features."""
        for name, gauge in features.gauges.items():
            for report in gauge.reports:
                if report.noisy and (
                    kinds := {k for k in EVENT_KINDS if getattr(report, k)} - self._kinds
                ):
                    self._kinds |= kinds
                    self._keep(report.start_s)
            for time_s, peak, usual, _ in gauge.overloads:
                higher = peak / usual > _HIGHER_OVERLOAD * self._highest
                if higher or time_s - self._overload_s > _OVERLOAD_EVERY_S:
                    self._overload_s, self._highest = time_s, peak / usual
                    self._warnings.append(
                        f"{name} {HAD_AN_OVERLOAD} of {peak / usual:.2f} times its usual peak at "
                        f"{time_s:.2f} s"
                    )
                    self._keep(time_s)

    def take(self) -> tuple[tuple[str, ...], tuple[tuple[float, float], ...]]:
        """The warnings and the time ranges to keep, since the last call."""
        taken = tuple(self._warnings), tuple(self._snapshots_s)
        self._warnings, self._snapshots_s = [], []
        return taken

    def _keep(self, time_s: float) -> None:
        number = math.floor(time_s / self._frame_s + 1e-6)
        self._snapshots_s.append(
            (max(number - MARGIN, 0) * self._frame_s, (number + 1 + MARGIN) * self._frame_s)
        )
