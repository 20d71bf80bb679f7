"""The bench file's limits, held against the readings."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.supervision.programme import StepSequencer
from analysis.supervision.readings import Readings
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.programme import Thresholds
from daq.alarms.alarm import Alarm, level_of
from daq.alarms.threshold import Threshold
from daq.blocks import Channel

TORQUE_LOSS = "max_torque_loss"


class ToothAlert(NamedTuple):
    """A change at a tooth, which began `turns_ago`. Unless it has `failed`, it may be the gauge."""

    failed: bool
    place: str
    turns_ago: float
    evidence: str
    of_gauge: bool = False


@dataclass(frozen=True)
class AnalysisCallbacks:
    """What the analysis lends to the supervision."""

    mpa_per_um_m: Mapping[str, float] = field(default_factory=dict)
    damages: Callable[[], Mapping[str, float]] = dict
    signs: Callable[[], list[ToothAlert]] = list
    um_m_per_nm: Mapping[str, float] = field(default_factory=dict)


class _Reading(NamedTuple):
    key: str
    channel: str | None
    value: float | None  # None while the limit is not armed
    words: str


class LimitMonitor:
    """The stop limits and the warning limits."""

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], fatigue: AnalysisCallbacks
    ) -> None:
        self._bench, self._channels, self._fatigue = bench, channels, fatigue
        self._levels = {
            level: table.model_dump(include=set(Thresholds.model_fields), exclude_none=True)
            for level, table in (("stop", bench.limits), ("warning", bench.limits.warn))
        }
        self._given = {key for levels in self._levels.values() for key in levels}
        self._levels["stop"].pop(TORQUE_LOSS, None)
        of_a_loss = self._levels[level_of(bench.protection.torque_loss)]
        of_a_loss.setdefault(TORQUE_LOSS, bench.limits.torque_loss)
        self._least_rpm = max(
            each.get("min_speed_rpm", -math.inf) for each in self._levels.values()
        )
        self._was_at_speed = False
        self._limits: dict[tuple[str, str, str], Threshold] = {}
        self.standing: dict[tuple[str, str, str], str] = {}  # the message of each tripped limit

    def unwatched(self, meters: Readings) -> list[str]:
        """The limits for which the bench has no sensor."""
        watched = {r.key for r in self._of_the_shaft(meters, None, None) if r.channel}
        if self._bench.sensors(RootGauge):
            watched |= {"max_strain_um_m", "max_stress_mpa", "max_damage"}
        return sorted(self._given - watched)

    def check(
        self,
        meters: Readings,
        follower: StepSequencer | None,
        peaks_um_m: Mapping[str, float],
        torque_loss: float | None,
    ) -> Iterator[Alarm]:
        """What has tripped or cleared with this block."""
        self._was_at_speed |= meters.speed_rpm >= self._least_rpm
        shaft = list(self._of_the_shaft(meters, follower, torque_loss))
        for reading in [*shaft, *self._of_the_gauges(peaks_um_m)]:
            for level, levels in self._levels.items():
                if reading.channel and reading.key in levels:
                    yield from self._check(level, reading, reading.channel, meters.now_s)
        stops = self._levels["stop"]
        needed = {name: key for key, name, *_ in shaft[::-1] if name and key in stops}
        for name, key in needed.items():
            silent_s = meters.now_s - meters.heard_s[name]
            if silent_s > self._bench.limits.max_silence_s + 2 / self._channels[name].rate_hz:
                text = f"{name} was silent for {silent_s:.0f} s, so limits.{key} is blind"
                yield Alarm("stop", "max_silence_s", text)

    def _check(self, level: str, reading: _Reading, name: str, now_s: float) -> Iterator[Alarm]:
        key, settings = reading.key, self._bench.limits
        if (limit := self._limits.get((level, key, name))) is None:
            limit = self._limits[level, key, name] = Threshold(
                self._levels[level][key],
                key.startswith("min"),
                settings.hysteresis,
                getattr(settings.delay_s, key),
            )
        if not limit.check(now_s, reading.value):
            return
        place = f"limits.{'' if level == 'stop' else 'warn.'}{key} = {limit.level:g}"
        if limit.tripped:
            said = reading.words.format(reading.value)
            message = f"{name} {said}, {'below' if limit.lower else 'above'} {place}"
            self.standing[level, key, name] = message
            yield Alarm(level, key, message)
        else:
            del self.standing[level, key, name]
            yield Alarm("cleared", key, f"{name} is within {place} again")

    def _of_the_shaft(
        self, meters: Readings, follower: StepSequencer | None, loss: float | None
    ) -> Iterator[_Reading]:
        torque, speed, least = meters.torque_name, meters.speed_name, None
        if follower.state != "waiting" if follower else self._was_at_speed:
            least = meters.speed_rpm
        yield _Reading("max_torque_nm", torque, meters.peak_torque_nm, "read {:.4g} N·m")
        yield _Reading(TORQUE_LOSS, torque, loss, "shows a loss of {:.0%}")
        yield _Reading("max_speed_rpm", speed, meters.speed_rpm, "read {:.4g} rpm")
        yield _Reading("min_speed_rpm", speed, least, "read {:.4g} rpm")
        yield _Reading("max_oil_temperature_c", meters.oil_name, meters.oil_c, "read {:.4g} °C")

    def _of_the_gauges(self, peaks_um_m: Mapping[str, float]) -> Iterator[_Reading]:
        factors, damages = self._fatigue.mpa_per_um_m, self._fatigue.damages()
        for name, peak in peaks_um_m.items():
            stress = peak * abs(factors[name]) if name in factors else None
            yield _Reading("max_strain_um_m", name, peak, "read {:.4g} µm/m")
            yield _Reading("max_stress_mpa", name, stress, "showed {:.4g} MPa")
            yield _Reading("max_damage", name, damages.get(name), "has a damage sum of {:.3g}")
