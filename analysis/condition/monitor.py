"""Condition monitoring of the teeth, from features and vibration samples of any source."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from analysis.condition.baseline import REVOLUTIONS_PER_AVERAGE
from analysis.condition.strain import StrainTrends
from analysis.condition.synchronous import (
    MAX_BINS_PER_PITCH,
    KurtosisIndicators,
    SynchronousAverage,
)
from analysis.condition.vibration import CONFIRMING_FRACTION, VibrationTrend
from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements
from analysis.features.extractor import Features
from analysis.features.frames import Frame, Framer, FrameSamples
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, Encoder, RootGauge
from bench_config.schema.gears import GEAR_NAMES, GearName
from daq.blocks import Block
from daq.interfaces import Rows

CONDITION_ROW = np.dtype(
    [("time_s", "<f8"), ("channel", "u1"), ("wheel", "u1"), ("tooth", "<u2")]
    + [(name, "<f4") for name in ("score", "fm4", "na4")]
)
_MIN_BINS_PER_PITCH, _MIN_TEETH = 4, 10
_FRAME_S = 0.3  # shorter than the frames of the engagements, so that a stop comes sooner
_MAX_MISSING_AVERAGES = 3


class ToothAlert(NamedTuple):
    """A change beyond a limit. Unless the tooth has `failed`, nothing has confirmed it.

    `place` names the tooth. The change began `revolutions_ago` or, with `in_pause`, in a pause.
    """

    failed: bool
    place: str
    revolutions_ago: float
    evidence: str
    of_gauge: bool = False
    in_pause: bool = False


@dataclass(frozen=True, eq=False)
class ToothIndicator:
    """One channel's indicator for each tooth of a gear, as a fraction of its limit, or NaN.

    Unless the teeth are `numbered`, the first value is that of an unknown tooth.
    """

    channel: str
    gear: GearName
    of_gauge: bool
    numbered: bool
    shares: Floats


@dataclass
class _MonitoredGear:
    accelerometer: str
    gear: GearName
    numbered: bool
    average: SynchronousAverage
    trend: VibrationTrend
    kurtosis: KurtosisIndicators = field(default_factory=KurtosisIndicators)


class ConditionMonitor:
    """`saved` is the `baselines` of an earlier recording of the same run."""

    def __init__(self, context: AnalysisContext, saved: Mapping[str, Any] | None = None) -> None:
        self._context, self._bench, saved = context, context.bench, saved or {}
        self._gauges = context.gauges if context.torque else {}
        limit = self._bench.condition.strain_change
        self._strains = StrainTrends(self._gauges, limit, saved.get("strain"))
        self._waiting: dict[str, Floats] = {name: np.empty((4, 0)) for name in self._gauges}
        self._gears = list(self._monitored_gears(saved.get("vibration", {})))
        needed = [context.angle, context.torque, *(each.accelerometer for each in self._gears)]
        self._framer = Framer({name: context.channels[name] for name in needed if name}, _FRAME_S)
        self._torque_nm, self._tooth_failed = np.nan, False
        self._due_s: dict[str, float] = {}  # when each channel's next average must have come
        self._rows: list[tuple[float, ...]] = []

    @staticmethod
    def compile() -> None:
        """Compile the kernels now, so that no alarm waits for the compiler."""
        angles = np.arange(16.0 * REVOLUTIONS_PER_AVERAGE * 10) * 22.5 % 360
        trend = VibrationTrend(4, 4, 1.0, 8.0)
        for average in SynchronousAverage(4, 1.0, 4).feed(angles, angles, 1.0, 1.0):
            trend.add(average)

    def feed_vibration(self, block: Block) -> Iterator[ToothAlert]:
        """Take the next block."""
        torque = self._context.torque
        for frame in self._framer.feed(block) if self._gears else ():
            torques = frame.channels[torque].core_values if torque else np.empty(0)
            if len(torques := torques[np.isfinite(torques)]):
                self._torque_nm = abs(float(torques.mean()))
            for each in self._gears:
                yield from self._add_vibration(each, frame)

    def feed_engagements(self, features: Features) -> Iterator[ToothAlert]:
        """Take the next features, in order of time, because one gauge confirms another."""
        found = [(n, each) for n in self._gauges for each in features.gauges[n].engagements]
        found.sort(key=lambda entry: entry[1].times_s[0] // self._context.frame_s)
        for name, engagements in found:
            yield from self._add_engagements(name, engagements)

    def take_rows(self) -> Rows:
        """The indicators of each average since the last call, for the table `condition`."""
        rows, self._rows = self._rows, []
        return np.array(rows, CONDITION_ROW)

    def baselines(self) -> dict[str, Any]:
        """The baselines as plain values for JSON.

        After a tooth failure there are none, or a resumed test would stop again at once. Those
        of vibration are kept only where the index pulse gives each tooth the same number again.
        """
        if self._tooth_failed:
            return {}
        vibration = {
            each.accelerometer: each.trend.state() for each in self._gears if each.numbered
        }
        return {"strain": self._strains.baselines, "vibration": vibration}

    def teeth(self) -> tuple[ToothIndicator, ...]:
        """How close each tooth is to its limit."""
        bench, indicators = self._bench, []
        for each in self._gears:
            limit = bench.condition.vibration_score if each.trend.learned else np.nan
            name, fractions = each.accelerometer, each.trend.scores / limit
            indicators.append(ToothIndicator(name, each.gear, False, each.numbered, fractions))
        for name, gauge in self._gauges.items():
            trend = self._strains.trends[name]
            fractions = np.full(bench.gears.gear(gauge.gear).teeth, np.nan)
            if trend.active:
                fractions[gauge.tooth - 1] = abs(trend.change) / bench.condition.strain_change
            indicators.append(ToothIndicator(name, gauge.gear, True, True, fractions))
        return tuple(indicators)

    def active_channels(self, now_s: float) -> set[str]:
        """The channels that have a baseline and still deliver averages."""
        return {name for name, due_s in self._due_s.items() if now_s < due_s}

    def _place(self, gear: GearName, tooth: int | None) -> str:
        if not tooth:
            return f"a tooth of the {gear}"
        if self._bench.gears.pinion.teeth == self._bench.gears.wheel.teeth:
            return f"tooth pair {tooth}"
        return f"tooth {tooth} of the {gear}"

    def _monitored_gears(self, saved: Mapping[str, Any]) -> Iterator[_MonitoredGear]:
        context, bench, limit = self._context, self._bench, self._bench.condition.vibration_score
        rates_hz = {name: channel.rate_hz for name, channel in context.channels.items()}
        for name in bench.sensors(Accelerometer) if context.angle else ():
            gears, bins, _ = monitored_gears(bench, name, rates_hz)
            for gear in gears if name in context.channels else ():
                teeth, numbered = bench.gears.gear(gear).teeth, numbers_teeth(bench, gear)
                average = SynchronousAverage(teeth, bench.gears.speed_ratio(gear), bins)
                state = saved.get(name) if numbered else None
                trend = VibrationTrend(teeth, bins, context.contact_ratio, limit, state)
                yield _MonitoredGear(name, gear, numbered, average, trend)

    def _add_engagements(self, name: str, found: Engagements) -> Iterator[ToothAlert]:
        gauge, trend = self._gauges[name], self._strains.trends[name]
        count, trusted = REVOLUTIONS_PER_AVERAGE, self._bench.condition.trust_one_gauge
        new = np.array([found.times_s, found.peaks_um_m, found.torques_nm, found.speeds_rpm])
        waiting = np.hstack([self._waiting[name], new[:, found.steady & (found.torques_nm > 0)]])
        used = waiting.shape[1] // count * count
        ratio = self._bench.gears.speed_ratio(gauge.gear)
        self._waiting[name] = waiting[:, used:]
        for time_s, peak, torque, speed in waiting[:, :used].reshape(4, -1, count).mean(axis=2).T:
            per_nm, confirms = peak / torque, self._vibration_confirms(gauge)
            cause = self._strains.add(name, per_nm, torque, speed, vibration_confirms=confirms)
            self._set_due(name, time_s, speed * ratio, active=trend.active)
            self._add_row(time_s, name, gauge.gear, gauge.tooth, trend.change, np.nan, np.nan)
            if not cause:
                continue
            change = trend.pause_change if cause == "pause" else trend.change
            text = f"the peak strain per unit torque of {name} changed by {100 * change:+.1f} %"
            failed = cause == "tooth" or (cause == "gauge" and trusted)
            self._tooth_failed |= failed
            ago = trend.averages_suspect * count / ratio
            place = self._place(gauge.gear, gauge.tooth)
            yield ToothAlert(failed, place, ago, text, of_gauge=True, in_pause=cause == "pause")

    def _add_vibration(self, each: _MonitoredGear, frame: Frame) -> Iterator[ToothAlert]:
        name, trend, end_s = each.accelerometer, each.trend, (frame.number + 1) * _FRAME_S
        of_sensor = [other for other in self._gears if other.accelerometer == name]
        samples, torque_nm = frame.channels[name], self._torque_nm
        angles = _angles_at(samples, frame.channels[self._context.angle or ""])
        for average in each.average.feed(samples.core_values, angles, samples.rate_hz, torque_nm):
            if each.average.interrupted:  # the angle may have another zero now
                each.average.interrupted = False
                trend.restart()
            failed, (fm4, na4) = trend.add(average), each.kurtosis.of(average.values)
            if each is of_sensor[0]:
                gear_rpm = average.speed_rpm * self._bench.gears.speed_ratio(each.gear)
                self._set_due(name, end_s, gear_rpm, active=trend.learned)
            score = trend.scores[trend.tooth]
            self._add_row(end_s, name, each.gear, trend.tooth + 1, score, fm4, na4)
            if failed:
                # If two teeth meet often, a fault shows on both gears. The clearer one is named.
                clearest = max(of_sensor, key=lambda other: other.trend.scores.max())
                yield self._vibration_failure(clearest, f"FM4 {fm4:.1f}, NA4 {na4:.1f}")

    def _vibration_failure(self, each: _MonitoredGear, kurtosis: str) -> ToothAlert:
        trend, self._tooth_failed = each.trend, True
        speed_ratio = self._bench.gears.speed_ratio(each.gear)
        return ToothAlert(
            True,
            self._place(each.gear, trend.tooth + 1 if each.numbered else None),
            trend.averages_suspect * REVOLUTIONS_PER_AVERAGE / speed_ratio,
            f"its residual in {each.accelerometer} has changed by {trend.scores.max():.1f} "
            f"standard deviations ({kurtosis})",
        )

    def _vibration_confirms(self, gauge: RootGauge) -> bool:
        """Whether the vibration of the gauge's tooth is close to its limit."""
        trends = (each.trend for each in self._gears if each.gear == "pinion")
        limit = CONFIRMING_FRACTION * self._bench.condition.vibration_score
        return gauge.gear == "pinion" and any(t.scores[gauge.tooth - 1] > limit for t in trends)

    def _set_due(self, name: str, time_s: float, gear_rpm: float, *, active: bool) -> None:
        average_s = REVOLUTIONS_PER_AVERAGE * 60 / gear_rpm + self._context.frame_s
        self._due_s[name] = time_s + _MAX_MISSING_AVERAGES * average_s if active else 0.0

    def _add_row(self, time_s: float, name: str, gear: GearName, *values: float) -> None:
        self._rows.append((time_s, [*self._context.channels].index(name), gear == "wheel", *values))


def monitored_gears(
    bench: Bench, accelerometer: str, rates_hz: Mapping[str, float]
) -> tuple[list[GearName], int, str]:
    """The gears that an accelerometer can monitor, the bins per pitch, and the reason if none.

    `rates_hz` replace the bench file's sample rates.
    """
    if not (angle := bench.channel_of(Encoder)):
        return [], 0, "no encoder, by whose angle the vibration is averaged"
    if not (programme := bench.programme):
        return [], 0, "no [programme] that gives the speed"
    gears, needed = bench.gears, _MIN_BINS_PER_PITCH
    counts = bench.sensors(Encoder)[angle].counts_per_revolution / gears.pinion.teeth
    if counts < needed:
        return [], 0, f"too few encoder counts: it needs {needed * gears.pinion.teeth} a revolution"
    mesh_hz = max(map(programme.speed_of, programme.steps)) / 60 * gears.pinion.teeth
    rate_hz, slower = min(
        (rates_hz.get(name, bench.channels[name].sample_rate_hz), name)
        for name in (accelerometer, angle)
    )
    if rate_hz < needed * mesh_hz:
        return [], 0, f"too few samples: {slower} needs {needed * mesh_hz:.0f} a second"
    names = GEAR_NAMES[: 1 if gears.pinion.teeth == gears.wheel.teeth else 2]
    found = [name for name in names if gears.gear(name).teeth >= _MIN_TEETH]
    bins = int(min(MAX_BINS_PER_PITCH, rate_hz / mesh_hz, counts))
    return found, bins, "" if found else f"the gears have fewer than {_MIN_TEETH} teeth"


def numbers_teeth(bench: Bench, gear: GearName) -> bool:
    """Whether the vibration gives a tooth's number, which needs an index pulse on that gear."""
    encoder = next(iter(bench.sensors(Encoder).values()), None)
    return gear == "pinion" and bool(encoder and encoder.index)


def _angles_at(vibration: FrameSamples, angle: FrameSamples) -> Floats:
    """The encoder's last reading before each sample of the accelerometer."""
    first = vibration.start + vibration.core.start
    if vibration.rate_hz == angle.rate_hz:
        return angle.values[first - angle.start :][: len(vibration.core_values)]
    times_s = (first + np.arange(len(vibration.core_values))) / vibration.rate_hz
    indices = times_s * angle.rate_hz - angle.start
    angles: Floats = angle.values[np.clip(indices.astype(np.intp), 0, len(angle.values) - 1)]
    return angles
