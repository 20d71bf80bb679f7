"""Checking the readings against the limits of the bench file."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.condition.monitor import ToothAlert
from analysis.supervision.programme import StepSequencer
from analysis.supervision.readings import Readings
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.programme import Thresholds
from daq.alarms.alarm import Alarm, level_of
from daq.alarms.threshold import Threshold
from daq.blocks import Channel

TORQUE_LOSS = "max_torque_loss"


@dataclass(frozen=True)
class AnalysisCallbacks:
    """The results of the live analysis that the supervisor needs."""

    mpa_per_um_m: Mapping[str, float] = field(default_factory=dict)
    damages: Callable[[], Mapping[str, float]] = dict
    tooth_alerts: Callable[[], list[ToothAlert]] = list
    um_m_per_nm: Mapping[str, float] = field(default_factory=dict)


class _Value(NamedTuple):
    """A reading that the limit `key` applies to. `template` formats it for the message."""

    key: str
    channel: str | None
    number: float | None  # None while the limit is not armed
    template: str


class LimitMonitor:
    """Checks the stop limits and the warning limits."""

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], callbacks: AnalysisCallbacks
    ) -> None:
        self._bench, self._channels, self._callbacks = bench, channels, callbacks
        self._levels = {
            level: table.model_dump(include=set(Thresholds.model_fields), exclude_none=True)
            for level, table in (("stop", bench.limits), ("warning", bench.limits.warn))
        }
        self._given = {key for levels in self._levels.values() for key in levels}
        self._levels["stop"].pop(TORQUE_LOSS, None)
        loss_levels = self._levels[level_of(bench.protection.torque_loss)]
        loss_levels.setdefault(TORQUE_LOSS, bench.limits.torque_loss)
        self._min_rpm = max(each.get("min_speed_rpm", -math.inf) for each in self._levels.values())
        self._was_at_speed = False
        self._limits: dict[tuple[str, str, str], Threshold] = {}
        self.active: dict[tuple[str, str, str], str] = {}  # the message of each tripped limit

    def unmonitored(self, readings: Readings) -> list[str]:
        """The keys of the limits for which the bench has no sensor."""
        monitored = {r.key for r in self._bench_values(readings, None, None) if r.channel}
        if self._bench.sensors(RootGauge):
            monitored |= {"max_strain_um_m", "max_stress_mpa", "max_damage"}
        return sorted(self._given - monitored)

    def check(
        self,
        readings: Readings,
        sequencer: StepSequencer | None,
        peaks_um_m: Mapping[str, float],
        torque_loss: float | None,
    ) -> Iterator[Alarm]:
        """The alarms that tripped or cleared in this block."""
        self._was_at_speed |= readings.speed_rpm >= self._min_rpm
        values = list(self._bench_values(readings, sequencer, torque_loss))
        for value in [*values, *self._gauge_values(peaks_um_m)]:
            for level, levels in self._levels.items():
                if value.channel and value.key in levels:
                    yield from self._check(level, value, value.channel, readings.now_s)
        stops = self._levels["stop"]
        needed = {name: key for key, name, *_ in values[::-1] if name and key in stops}
        for name, key in needed.items():
            silent_s = readings.now_s - readings.last_valid_s[name]
            if silent_s > self._bench.limits.max_silence_s + 2 / self._channels[name].rate_hz:
                text = f"{name} was silent for {silent_s:.0f} s, so limits.{key}"
                yield Alarm("stop", "max_silence_s", f"{text} cannot be monitored")

    def _check(self, level: str, value: _Value, name: str, now_s: float) -> Iterator[Alarm]:
        key, settings = value.key, self._bench.limits
        if (limit := self._limits.get((level, key, name))) is None:
            limit = self._limits[level, key, name] = Threshold(
                self._levels[level][key],
                key.startswith("min"),
                settings.hysteresis,
                getattr(settings.delay_s, key),
            )
        if not limit.check(now_s, value.number):
            return
        setting = f"limits.{'' if level == 'stop' else 'warn.'}{key} = {limit.level:g}"
        if limit.tripped:
            text = value.template.format(value.number)
            message = f"{name} {text}, {'below' if limit.lower else 'above'} {setting}"
            self.active[level, key, name] = message
            yield Alarm(level, key, message)
        else:
            del self.active[level, key, name]
            yield Alarm("cleared", key, f"{name} is within {setting} again")

    def _bench_values(
        self, readings: Readings, sequencer: StepSequencer | None, loss: float | None
    ) -> Iterator[_Value]:
        torque, speed, armed_rpm = readings.torque_name, readings.speed_name, None
        if sequencer.state != "waiting" if sequencer else self._was_at_speed:
            armed_rpm = readings.speed_rpm
        yield _Value("max_torque_nm", torque, readings.peak_torque_nm, "read {:.4g} N·m")
        yield _Value(TORQUE_LOSS, torque, loss, "shows a loss of {:.0%}")
        yield _Value("max_speed_rpm", speed, readings.speed_rpm, "read {:.4g} rpm")
        yield _Value("min_speed_rpm", speed, armed_rpm, "read {:.4g} rpm")
        yield _Value("max_oil_temperature_c", readings.oil_name, readings.oil_c, "read {:.4g} °C")

    def _gauge_values(self, peaks_um_m: Mapping[str, float]) -> Iterator[_Value]:
        factors, damages = self._callbacks.mpa_per_um_m, self._callbacks.damages()
        for name, peak in peaks_um_m.items():
            stress = peak * abs(factors[name]) if name in factors else None
            yield _Value("max_strain_um_m", name, peak, "read {:.4g} µm/m")
            yield _Value("max_stress_mpa", name, stress, "showed {:.4g} MPa")
            yield _Value("max_damage", name, damages.get(name), "has a damage sum of {:.3g}")
