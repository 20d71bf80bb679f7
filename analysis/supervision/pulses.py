"""The gauges as a tachometer: a gauged tooth gives one pulse in each revolution of its gear."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from statistics import median_low

from analysis.supervision.pulse_finder import PulseFinder
from analysis.supervision.rhythm import LATE_PERIODS, Rhythm
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from daq.blocks import Block, Channel

_WINDOW_S, _USUAL_RPM = 0.5, 1500.0
_SAME_SPEED = 0.1


@dataclass
class GaugePulses:
    """`turns` is what its gear makes in one revolution of the pinion."""

    finder: PulseFinder
    turns: float
    rhythm: Rhythm = field(default_factory=Rhythm)
    ahead: float = 0.0  # its count of the pinion's revolutions, less the common one

    @property
    def speed_rpm(self) -> float:
        """The pinion's."""
        return self.rhythm.speed_rpm / self.turns


class PulseCounter:
    """Counts by one gauge, and changes to another when that one disagrees with the most.

    `turns` are the pinion's in the last block. `um_m_per_nm` is each gauge's calculated peak.
    `vanished` says that all pulses have ended without a sign of slowing down, so that the gauges
    may be blind; any turns are then only reckoned.
    """

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], um_m_per_nm: Mapping[str, float]
    ) -> None:
        plan, gears, self._um_m_per_nm = bench.programme, bench.gears, um_m_per_nm
        speeds = [plan.speed_of(step) for step in plan.steps] if plan else [_USUAL_RPM]
        pitch_s = 60 / max(speeds) / gears.pinion.teeth
        self.gauges = {}
        for name, gauge in bench.sensors(RootGauge).items():
            turns = gears.pinion.teeth / gears.gear(gauge.gear).teeth
            window_s = max(_WINDOW_S, 60 / min(speeds) / turns)
            finder = PulseFinder(
                channels[name].rate_hz, pitch_s, window_s, bench.analysis.gate_um_m
            )
            self.gauges[name] = GaugePulses(finder, turns)
        self._leader: str | None = None
        self.turns = self.speed_rpm = math.nan
        self.vanished = False

    def read(self, block: Block, now_s: float, torque_nm: float, failed: Collection[str]) -> None:
        """Take the next block. The figures are NaN if no gauge would show pulses at this torque."""
        usable = {}
        for name, gauge in self.gauges.items():
            before = gauge.rhythm.revolutions
            gauge.finder.feed(block.samples.get(name))
            gauge.rhythm.follow(gauge.finder.times_s, now_s)
            peak_um_m = self._um_m_per_nm.get(name, math.nan) * torque_nm
            if name not in failed and gauge.finder.shows(peak_um_m):
                usable[name] = gauge
                gauge.ahead += (gauge.rhythm.revolutions - before) / gauge.turns
        if not usable:
            self.turns, self.speed_rpm, self.vanished = math.nan, math.nan, False
            return
        leader = usable[self._choose_leader(usable)]
        self.turns, self.speed_rpm = max(leader.ahead, 0), leader.speed_rpm
        self.vanished = leader.rhythm.is_late and leader.rhythm.is_steady
        # The gauges pulse in turn, so a new leader must go on from its own count. One that has
        # strayed from the common count is brought back.
        slowest = 1 / min(gauge.turns for gauge in usable.values())
        for gauge in usable.values():
            most = math.ceil(LATE_PERIODS) * slowest
            gauge.ahead = min(max(gauge.ahead - self.turns, -slowest), most)

    def _choose_leader(self, usable: Mapping[str, GaugePulses]) -> str:
        speeds = {
            name: gauge.speed_rpm for name, gauge in usable.items() if not gauge.rhythm.is_late
        }
        choices = list(usable)
        if speeds:
            usual = median_low(speeds.values())
            choices = [name for name in speeds if abs(speeds[name] / usual - 1) <= _SAME_SPEED]
        self._leader = self._leader if self._leader in choices else choices[0]
        return self._leader
