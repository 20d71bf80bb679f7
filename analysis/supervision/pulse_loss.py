"""Detecting a broken tooth by the collapse of its gauge's pulses.

A single gauge may only have come loose. So a second gauge, a drop in torque or a rise in vibration
must confirm the collapse.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from analysis.supervision.gauges import TOOTH, UNCONFIRMED
from analysis.supervision.programme import StepSequencer
from analysis.supervision.pulse_finder import PulseFinder
from analysis.supervision.pulse_timing import Gaps
from analysis.supervision.pulses import GaugePulses
from analysis.supervision.rail import DropoutMonitor
from analysis.supervision.readings import Readings
from analysis.supervision.torque_loss import is_turning, min_monitored_torque_nm
from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge, gauges_by_tooth
from daq.alarms.alarm import Alarm, level_of

PULSE_LOSS = "pulse_loss"
_LEARN_BLOCKS, _AVERAGE_BLOCKS = 10, 1000  # blocks with a pulse: to learn the height; to average it
_COLLAPSED, _COLLAPSED_LOAD = 0.5, 0.75  # of the usual height; the second without a torque signal
_MISSED_REVOLUTIONS = 3  # of the gear that carries the gauge
_TORQUE_FALL, _VIBRATION_RISE = 0.05, 2.0
_DROPOUT_S = 0.5  # if all gauges collapse at once, they have this long to come back
_CONFIRM_INTERVALS = 2  # of `Readings.interval_s`, within which a confirmation must come


@dataclass
class _PulseState:
    """A gauge's usual strain per torque, and the readings at its last normal pulse."""

    max_usual: float = math.inf  # expected from the previous step, without a torque sensor
    usual: float = 0.0
    learned: int = 0
    monitored: bool = False
    highest_um_m: float = 0.0  # since the last pulse
    missed: float = 0.0  # revolutions without a normal pulse
    seen_s: float = -math.inf
    lost_s: float | None = None
    at_rail: bool = False
    min_torque_nm: float = math.nan
    max_vibration_m_s2: float = math.nan


def _load(readings: Readings) -> float:
    return readings.torque_nm if readings.torque_name else 1.0


def _revolutions_seen(gauge: GaugePulses, readings: Readings, gaps_s: Gaps) -> float:
    """The revolutions of the gauge's gear in this block, without those that a dropout touches."""
    per_s = readings.speed_rpm / 60 * gauge.speed_ratio
    # A gauge on a slow wheel counts the pinion's revolutions in large increments.
    revolutions = min(readings.revolutions * gauge.speed_ratio, 1 + readings.seconds * per_s)
    hidden = sum(1 + (end_s - start_s) * per_s for start_s, end_s in gaps_s)
    return revolutions - hidden if revolutions > hidden else 0.0


class PulseLoss:
    """Compares strain per torque, so pulses that only follow the torque raise no alarm."""

    def __init__(self, bench: Bench, pulses: Mapping[str, GaugePulses]) -> None:
        self._gauges, self._pulses = bench.sensors(RootGauge), pulses
        self._level = level_of(bench.protection.pulse_loss)
        self._min_nm = min_monitored_torque_nm(bench)
        self._states = {name: _PulseState() for name in pulses}
        self._step, self._step_nm = 0, 0.0
        self._lost_um_m: dict[str, float] = {}  # the heights at which the load is back

    @property
    def load_lost(self) -> bool:
        """Whether the pulses of all gauges have collapsed, and no torque sensor shows a load."""
        return bool(self._lost_um_m)

    @property
    def monitored_gauges(self) -> list[str]:
        """The gauges whose pulses are learned and large enough to be detected reliably."""
        return [name for name, state in self._states.items() if state.monitored]

    @property
    def falling(self) -> bool:
        """Whether all monitored gauges are missing pulses."""
        states = [self._states[name] for name in self.monitored_gauges]
        return bool(states) and all(state.missed > 1 for state in states)

    def check(
        self,
        readings: Readings,
        sequencer: StepSequencer | None,
        failed: Collection[str],
        clipped: Collection[str],
        dropouts: DropoutMonitor | None = None,
    ) -> Iterator[Alarm]:
        """The alarms of this block. `clipped` are the `failed` gauges that clipped in it.

        Gauges in a dropout at the rail count as such, until they come back.
        """
        at_rail, gaps_s = (dropouts.at_rail, dropouts.gaps_s) if dropouts else ({}, {})
        if sequencer:
            self._change_step(sequencer, readings)
        gauges_only = sequencer and sequencer.running and not readings.torque_varies
        for name, state in self._states.items():
            if state.at_rail != (name in at_rail) and name not in failed:
                state.at_rail = name in at_rail
                state.lost_s = readings.now_s if state.at_rail else None
            if name in clipped:
                state.lost_s = readings.now_s
            elif name not in failed and not state.at_rail:
                fraction = _COLLAPSED_LOAD if gauges_only else _COLLAPSED
                seen = _revolutions_seen(self._pulses[name], readings, gaps_s.get(name, ()))
                self._update_gauge(state, self._pulses[name].finder, readings, fraction, seen)
            elif state.lost_s is None:
                state.monitored = False
            if not is_turning(readings, sequencer):  # the load may be changed now
                state.min_torque_nm = state.max_vibration_m_s2 = math.nan
        peaks = ((self._pulses[n].finder.peak_um_m, usual) for n, usual in self._lost_um_m.items())
        if any(peak >= _COLLAPSED_LOAD * usual for peak, usual in peaks):
            self._lost_um_m = {}
        if lost := {n: p.lost_s for n, p in self._states.items() if p.lost_s is not None}:
            yield from self._evaluate(lost, readings, {*failed, *at_rail})

    def _change_step(self, sequencer: StepSequencer, readings: Readings) -> None:
        """Without a torque sensor a step begins at once, perhaps still at the previous torque."""
        before_nm, self._step_nm = self._step_nm, sequencer.step.torque_nm
        if sequencer.progress.step == self._step:
            return
        self._step = sequencer.progress.step
        for name, old in self._states.items():
            known = min(old.usual if old.monitored else math.inf, old.max_usual)
            scaled = before_nm and known < math.inf and not readings.torque_name
            max_usual = known * self._step_nm / before_nm if scaled else math.inf
            self._states[name] = _PulseState(max_usual)

    def _update_gauge(
        self,
        state: _PulseState,
        finder: PulseFinder,
        readings: Readings,
        fraction: float,
        revolutions: float,
    ) -> None:
        load = _load(readings)
        if math.isnan(finder.peak_um_m) or not load > self._min_nm:
            return  # a gap, a constant signal or an unloaded tooth gives no information
        expected = min(state.usual, state.max_usual) * load
        state.highest_um_m = max(state.highest_um_m, finder.peak_um_m)
        state.monitored = state.learned >= _LEARN_BLOCKS and finder.can_detect(expected)
        if state.monitored and state.highest_um_m < fraction * expected:
            state.missed += revolutions
            if state.missed >= _MISSED_REVOLUTIONS:
                state.lost_s = state.lost_s or readings.now_s
            return
        state.missed, state.lost_s = 0.0, None
        state.min_torque_nm = min(readings.recent_torque.earlier)
        state.max_vibration_m_s2 = max(readings.recent_vibration.earlier)
        if finder.times_s:
            state.learned, state.seen_s = state.learned + 1, readings.now_s
            change = state.highest_um_m / load - state.usual
            state.usual += change / min(state.learned, _AVERAGE_BLOCKS)
        if finder.times_s or not finder.is_high:
            state.highest_um_m = 0.0

    def _evaluate(
        self, lost: Mapping[str, float], readings: Readings, failed: Collection[str]
    ) -> Iterator[Alarm]:
        first = min(lost, key=lost.__getitem__)
        since_s, others = readings.now_s - lost[first], set(self.monitored_gauges) - set(lost)
        weak = [name for name in lost if name not in failed]
        agree = weak and len(lost) > 1
        evidence = list(self._confirmations(self._states[first], readings))
        text = ", and ".join([f"the pulses of {listed(list(lost))} collapsed", *evidence])
        teeth = gauges_by_tooth({name: self._gauges[name] for name in lost})
        # Several teeth at an unchanged torque point to the amplifier or the telemetry.
        amplifier = len(teeth) > 1 and readings.torque_varies
        # The failure is local only if another tooth still shows its load.
        local = (evidence or agree) and any(self._states[n].seen_s > lost[first] for n in others)
        common = evidence or (agree and not amplifier and since_s > _DROPOUT_S)
        if local and len(teeth) == 1:
            ((gear, number),) = teeth
            yield Alarm(self._level, TOOTH, f"tooth {number} of the {gear} has broken: {text}")
        elif local or (common and not others):
            if not (local or readings.torque_varies):
                self._lost_um_m = {n: self._states[n].usual * _load(readings) for n in weak}
            yield Alarm(self._level, PULSE_LOSS, f"{text}; a tooth may have broken")
        elif since_s <= _CONFIRM_INTERVALS * readings.interval_s:
            return
        elif weak:
            yield Alarm("warning", PULSE_LOSS, f"{text}; {UNCONFIRMED}")
        self._states |= {name: _PulseState(at_rail=self._states[name].at_rail) for name in lost}

    def _confirmations(self, before: _PulseState, readings: Readings) -> Iterator[str]:
        if readings.torque_nm < (1 - _TORQUE_FALL) * before.min_torque_nm:
            yield f"the torque fell from {before.min_torque_nm:.4g} to {readings.torque_nm:.4g} N·m"
        if readings.vibration_m_s2 > _VIBRATION_RISE * before.max_vibration_m_s2 > 0:
            rise = readings.vibration_m_s2 / before.max_vibration_m_s2
            yield f"the vibration rose by a factor of {rise:.1f}"
