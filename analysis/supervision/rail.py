"""Deciding whether gauges at the end of their range are torn, or their link has dropped out.

A fracture tears the gauges of one tooth, and they stay at the rail. Only waiting tells that from a
dropout for certain, so the time to wait depends on the other evidence.
"""

from collections import deque
from collections.abc import Collection, Iterator, Mapping

from analysis.supervision.dropouts import MAX_DROPOUT_S
from analysis.supervision.gauge_signal import GaugeSignal
from analysis.supervision.pulse_timing import Gaps
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge, gauges_by_tooth
from daq.alarms.alarm import Alarm

_MAX_SUSPECT_S = 0.12  # with a block of 0.1 s, the stop still comes within 250 ms
_SAME_INSTANT_S = 0.005
_FREQUENT, _FREQUENT_S = 3, 60.0


class DropoutMonitor:
    """`at_rail` are the gauges that are at the end of their range now, and since when.

    Of these, `torn` have been there long enough to suspect a fracture, and `dead` have failed.
    `never_back` have not failed yet, but count as failed unless they come back.
    """

    def __init__(self, bench: Bench, signals: Mapping[str, GaugeSignal]) -> None:
        self._gauges, self._signals = bench.sensors(RootGauge), signals
        self._stops_on_failure = bench.limits.stop_on_failed_gauge
        self._ended_s = {name: deque[float](maxlen=_FREQUENT) for name in signals}
        self._warned = False
        self.at_rail: dict[str, float] = {}
        self.never_back: set[str] = set()
        self.torn: set[str] = set()
        self.dead: set[str] = set()

    @property
    def gaps_s(self) -> dict[str, Gaps]:
        """Each gauge's dropouts in the last block."""
        return {name: signal.gaps_s for name, signal in self._signals.items()}

    def read(
        self, now_s: float, failed: Collection[str], watched: Collection[str], *, witness: bool
    ) -> None:
        """`watched` are the gauges for which a drop in torque or more vibration stops the test.

        `witness` means that a sensor for one of the two works.
        """
        working = {name: each for name, each in self._signals.items() if name not in failed}
        rails = {name: each.rail_s for name, each in working.items() if each.rail_s}
        self.at_rail = {name: self.at_rail.get(name, now_s) for name in rails}
        self.torn, self.dead, self.never_back = set(), set(), set()
        for name, (since_s, length_s) in rails.items():
            if length_s <= _MAX_SUSPECT_S:
                continue
            together = [n for n in rails if abs(rails[n][0] - since_s) <= _SAME_INSTANT_S]
            teeth = gauges_by_tooth({each: self._gauges[each] for each in together})
            came_back, too_long = working[name].came_back, length_s > MAX_DROPOUT_S
            of_link = came_back or (witness and len(teeth) > 1)
            if too_long or not (of_link and name in watched):
                self.torn.add(name)
            if too_long or (self._stops_on_failure and not of_link):
                self.dead.add(name)
            elif not came_back:
                self.never_back.add(name)

    def warnings(self, now_s: float) -> Iterator[Alarm]:
        """One warning in a recording, when a gauge's dropouts become frequent."""
        for name, signal in self._signals.items():
            times_s = self._ended_s[name]
            times_s.extend([now_s] * signal.ended)
            if len(times_s) == _FREQUENT and now_s - times_s[0] <= _FREQUENT_S and not self._warned:
                self._warned = True
                text = (
                    f"the gauge {name} has dropped out {_FREQUENT} times within a minute, and no "
                    "limit sees its load in a dropout; check the slip rings or the telemetry"
                )
                yield Alarm("warning", "dropouts", text)
