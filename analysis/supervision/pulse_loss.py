"""A broken tooth, seen by its gauge: the pulses collapse, and a second sign comes with that.

One gauge alone may have come loose. The second sign is another gauge, a fall of the torque or a
rise of the vibration.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.supervision.gauges import TOOTH, gauges_by_tooth
from analysis.supervision.programme import StepSequencer
from analysis.supervision.pulses import GaugePulses
from analysis.supervision.readings import Readings
from analysis.supervision.torque_loss import is_turning, least_watched_torque_nm
from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from daq.alarms.alarm import Alarm, level_of

PULSE_LOSS = "pulse_loss"
_LEARNING, _MEMORY = 10, 1000  # blocks with a pulse
_COLLAPSED, _COLLAPSED_LOAD = 0.5, 0.75  # of the usual height; where nothing else shows the load
_MISSED_TURNS = 3  # of the gauge's gear
_TORQUE_FALL, _VIBRATION_RISE = 0.05, 2.0
_DROPOUT_S, _TOGETHER = 0.5, 2  # for a second sign: seconds, or revolutions if those are longer


@dataclass
class _Pulses:
    """A gauge's usual height for one N·m, and how the bench ran at its last usual pulse."""

    most: float = math.inf  # what the step before lets expect, on a bench without a torque sensor
    usual: float = 0.0
    learnt: int = 0
    judged: bool = False
    highest_um_m: float = 0.0  # since the last pulse
    missed_turns: float = 0.0
    seen_s: float = -math.inf
    lost_s: float | None = None
    least_torque_nm: float = math.nan
    most_vibration_m_s2: float = math.nan


def _load(meters: Readings) -> float:
    return meters.torque_nm if meters.torque_name else 1.0


class PulseLoss:
    """Heights are taken for one N·m, so pulses that only follow the torque are no sign."""

    def __init__(self, bench: Bench, found: Mapping[str, GaugePulses]) -> None:
        self._gauges, self._found = bench.sensors(RootGauge), found
        self._level = level_of(bench.protection.pulse_loss)
        self._least_nm = least_watched_torque_nm(bench)
        self._pulses = {name: _Pulses() for name in found}
        self._step, self._step_nm = 0, 0.0
        self._lost_um_m: dict[str, float] = {}  # the heights that must come back

    @property
    def load_lost(self) -> bool:
        """Whether all gauges have collapsed, and no torque sensor speaks against that."""
        return bool(self._lost_um_m)

    @property
    def watched(self) -> list[str]:
        """The gauges whose usual pulses are known, and large enough to be missed."""
        return [name for name, pulses in self._pulses.items() if pulses.judged]

    @property
    def falling(self) -> bool:
        """Whether all of them are missing their pulses."""
        watched = [self._pulses[name] for name in self.watched]
        return bool(watched) and all(pulses.missed_turns > 1 for pulses in watched)

    def check(
        self,
        meters: Readings,
        follower: StepSequencer | None,
        failed: Collection[str],
        clipped: Collection[str],
    ) -> Iterator[Alarm]:
        """`clipped` are those of the `failed` gauges that reached their range in this block."""
        if follower:
            self._follow_the_steps(follower, meters)
        alone = follower and follower.running and not meters.torque_varies
        for name, pulses in self._pulses.items():
            if name in clipped:
                pulses.lost_s = meters.now_s
            elif name not in failed:
                share = _COLLAPSED_LOAD if alone else _COLLAPSED
                self._follow(pulses, self._found[name], meters, share)
            elif pulses.lost_s is None:
                pulses.judged = False
            if not is_turning(meters, follower):  # the load may be changed now
                pulses.least_torque_nm = pulses.most_vibration_m_s2 = math.nan
        peaks = ((self._found[n].finder.peak_um_m, usual) for n, usual in self._lost_um_m.items())
        if any(peak >= _COLLAPSED_LOAD * usual for peak, usual in peaks):
            self._lost_um_m = {}
        if lost := {n: p.lost_s for n, p in self._pulses.items() if p.lost_s is not None}:
            yield from self._judge(lost, meters, failed)

    def _follow_the_steps(self, follower: StepSequencer, meters: Readings) -> None:
        """Without a torque sensor a step begins at once, perhaps still at the torque before."""
        before_nm, self._step_nm = self._step_nm, follower.step.torque_nm
        if follower.progress.step == self._step:
            return
        self._step = follower.progress.step
        for name, old in self._pulses.items():
            known = min(old.usual if old.judged else math.inf, old.most)
            scaled = before_nm and known < math.inf and not meters.torque_name
            self._pulses[name] = _Pulses(known * self._step_nm / before_nm if scaled else math.inf)

    def _follow(self, pulses: _Pulses, gauge: GaugePulses, meters: Readings, share: float) -> None:
        finder = gauge.finder
        load = _load(meters)
        if math.isnan(finder.peak_um_m) or not load > self._least_nm:
            return  # a gap or a held value says nothing, and nor does an unloaded tooth
        expected = min(pulses.usual, pulses.most) * load
        pulses.highest_um_m = max(pulses.highest_um_m, finder.peak_um_m)
        pulses.judged = pulses.learnt >= _LEARNING and finder.shows(expected)
        if pulses.judged and pulses.highest_um_m < share * expected:
            # A gauge on a slow wheel gives the pinion's turns in large steps.
            most = 1 + meters.seconds * meters.speed_rpm / 60 * gauge.turns
            pulses.missed_turns += float(np.nan_to_num(min(meters.turns * gauge.turns, most)))
            if pulses.missed_turns >= _MISSED_TURNS:
                pulses.lost_s = pulses.lost_s or meters.now_s
            return
        pulses.missed_turns, pulses.lost_s = 0.0, None
        pulses.least_torque_nm = min(meters.recent_torque.earlier)
        pulses.most_vibration_m_s2 = max(meters.recent_vibration.earlier)
        if finder.times_s:
            pulses.learnt, pulses.seen_s = pulses.learnt + 1, meters.now_s
            change = pulses.highest_um_m / load - pulses.usual
            pulses.usual += change / min(pulses.learnt, _MEMORY)
        if finder.times_s or not finder.is_high:
            pulses.highest_um_m = 0.0

    def _judge(
        self, lost: Mapping[str, float], meters: Readings, failed: Collection[str]
    ) -> Iterator[Alarm]:
        first = min(lost, key=lost.__getitem__)
        since_s, others = meters.now_s - lost[first], set(self.watched) - set(lost)
        weak = [name for name in lost if name not in failed]
        agree = weak and len(lost) > 1
        signs = list(self._other_signs(self._pulses[first], meters))
        text = ", and ".join([f"the pulses of {listed(list(lost))} collapsed", *signs])
        teeth = gauges_by_tooth({name: self._gauges[name] for name in lost})
        # All teeth at once under an unchanged torque is the amplifier or the telemetry.
        amplifier = len(teeth) > 1 and meters.torque_varies
        # Only a tooth that still carries its load shows that the others have failed.
        local = (signs or agree) and any(self._pulses[n].seen_s > lost[first] for n in others)
        common = signs or (agree and not amplifier and since_s > _DROPOUT_S)
        if local and len(teeth) == 1:
            ((gear, number),) = teeth
            yield Alarm(self._level, TOOTH, f"tooth {number} of the {gear} has broken: {text}")
        elif local or (common and not others):
            if not (local or meters.torque_varies):
                self._lost_um_m = {n: self._pulses[n].usual * _load(meters) for n in weak}
            yield Alarm(self._level, PULSE_LOSS, f"{text}; a tooth may have broken")
        elif since_s <= _TOGETHER * meters.window_s:
            return
        elif weak:
            yield Alarm(
                "warning", PULSE_LOSS, f"{text}; nothing confirms it, so it may be the gauge"
            )
        self._pulses |= {name: _Pulses() for name in lost}

    def _other_signs(self, before: _Pulses, meters: Readings) -> Iterator[str]:
        if meters.torque_nm < (1 - _TORQUE_FALL) * before.least_torque_nm:
            yield f"the torque fell from {before.least_torque_nm:.4g} to {meters.torque_nm:.4g} N·m"
        if meters.vibration_m_s2 > _VIBRATION_RISE * before.most_vibration_m_s2 > 0:
            rise = meters.vibration_m_s2 / before.most_vibration_m_s2
            yield f"the vibration rose by a factor of {rise:.1f}"
