"""The gauges as a tachometer: a gauged tooth gives one pulse in each revolution of its gear."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from statistics import median_low

from analysis.supervision.pulse_finder import PulseFinder
from analysis.supervision.pulse_timing import LATE_PERIODS, Gaps, PulseTiming
from bench_config.schema.bench import DEFAULT_SPEED_RPM, Bench
from bench_config.schema.channels import RootGauge
from daq.blocks import Block, Channel

_MIN_HISTORY_S = 0.5
_SAME_SPEED = 0.1


@dataclass
class GaugePulses:
    """The pulses of one gauge. `speed_ratio` is the speed of its gear over that of the pinion."""

    finder: PulseFinder
    speed_ratio: float
    timing: PulseTiming = field(default_factory=PulseTiming)
    ahead: float = 0.0  # its count of pinion revolutions minus the common count

    @property
    def speed_rpm(self) -> float:
        """The speed of the pinion."""
        return self.timing.speed_rpm / self.speed_ratio


class PulseCounter:
    """Counts with one gauge, the leader, and changes it when it disagrees with the majority.

    `revolutions` are the pinion's in the last block. `um_m_per_nm` is each gauge's calculated
    strain per torque. `vanished` means that all pulses ended without slowing down first. The gauges
    may then have failed, and the revolutions are only estimated.
    """

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], um_m_per_nm: Mapping[str, float]
    ) -> None:
        programme, gears, self._um_m_per_nm = bench.programme, bench.gears, um_m_per_nm
        speeds = (
            list(map(programme.speed_of, programme.steps)) if programme else [DEFAULT_SPEED_RPM]
        )
        pitch_s = 60 / max(speeds) / gears.pinion.teeth
        self.gauges, gate_um_m = {}, bench.analysis.gate_um_m
        for name, gauge in bench.sensors(RootGauge).items():
            speed_ratio = gears.speed_ratio(gauge.gear)
            history_s = max(_MIN_HISTORY_S, 60 / min(speeds) / speed_ratio)
            finder = PulseFinder(channels[name].rate_hz, pitch_s, history_s, gate_um_m)
            self.gauges[name] = GaugePulses(finder, speed_ratio)
        self._leader: str | None = None
        self.revolutions = self.speed_rpm = math.nan
        self.vanished = False

    def read(
        self,
        block: Block,
        now_s: float,
        torque_nm: float,
        failed: Collection[str],
        gaps_s: Mapping[str, Gaps] | None = None,
    ) -> None:
        """Read a block. The results are NaN if no gauge could detect pulses at this torque.

        `gaps_s` are each gauge's dropouts in the block.
        """
        usable = {}
        for name, gauge in self.gauges.items():
            before = gauge.timing.revolutions
            gauge.finder.feed(block.samples.get(name))
            gauge.timing.update(gauge.finder.times_s, now_s, (gaps_s or {}).get(name, ()))
            peak_um_m = self._um_m_per_nm.get(name, math.nan) * torque_nm
            if name not in failed and gauge.finder.can_detect(peak_um_m):
                usable[name] = gauge
                gauge.ahead += (gauge.timing.revolutions - before) / gauge.speed_ratio
        if not usable:
            self.revolutions, self.speed_rpm, self.vanished = math.nan, math.nan, False
            return
        leader = usable[self._choose_leader(usable)]
        self.revolutions, self.speed_rpm = max(leader.ahead, 0), leader.speed_rpm
        self.vanished = leader.timing.is_late and leader.timing.is_steady
        # The gauges pulse one after another, so a new leader must continue from its own count.
        # The difference between that and the common count is limited.
        slowest = 1 / min(gauge.speed_ratio for gauge in usable.values())
        for gauge in usable.values():
            max_ahead = math.ceil(LATE_PERIODS) * slowest
            gauge.ahead = min(max(gauge.ahead - self.revolutions, -slowest), max_ahead)

    def _choose_leader(self, usable: Mapping[str, GaugePulses]) -> str:
        speeds = {name: each.speed_rpm for name, each in usable.items() if not each.timing.is_late}
        choices = list(usable)
        if speeds:
            median_rpm = median_low(speeds.values())
            choices = [name for name in speeds if abs(speeds[name] / median_rpm - 1) <= _SAME_SPEED]
        self._leader = self._leader if self._leader in choices else choices[0]
        return self._leader
