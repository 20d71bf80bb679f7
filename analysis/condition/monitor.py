"""The watch over the teeth. It sees samples and engagements, and nothing of a simulator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.condition.baseline import TURNS
from analysis.condition.strain import StrainTrends
from analysis.condition.synchronous import MOST_BINS_PER_PITCH, Kurtoses, SynchronousAverage
from analysis.condition.vibration import CONFIRMING, VibrationTrend
from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements
from analysis.features.frames import Framer, FrameSamples
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, Encoder, RootGauge
from bench_config.schema.gears import GEAR_NAMES, GearName
from daq.blocks import Block

CONDITION_ROW = np.dtype(
    [("time_s", "<f8"), ("channel", "u1"), ("wheel", "u1"), ("tooth", "<u2")]
    + [(name, "<f4") for name in ("score", "fm4", "na4")]
)
_LEAST_BINS_PER_PITCH, _LEAST_TEETH = 4, 10
_FRAME_S, _LATE_RECORDS = 0.3, 3


class ToothChange(NamedTuple):
    """`tooth` counts from 1, and is 0 if unknown. `turns_ago` counts turns of the pinion."""

    failed: bool
    gear: GearName
    tooth: int
    turns_ago: float
    evidence: str
    of_gauge: bool = False


@dataclass(frozen=True, eq=False)
class ToothIndicator:
    """What a channel says of a gear's teeth, 1 being its limit; NaN where it says nothing.

    Unless they are `numbered`, the count starts at an unknown tooth.
    """

    channel: str
    gear: GearName
    of_gauge: bool
    numbered: bool
    shares: Floats


@dataclass
class _Listener:
    name: str
    gear: GearName
    average: SynchronousAverage
    trend: VibrationTrend
    kurtoses: Kurtoses


class ConditionMonitor:
    """`rows` gathers each record's figures until they are taken."""

    def __init__(self, setup: AnalysisContext) -> None:
        self._setup, bench = setup, setup.bench
        self._gauges = {n: g for n, g in bench.sensors(RootGauge).items() if setup.torque}
        self._strains = StrainTrends(self._gauges, bench.condition.strain_change)
        self._waiting: dict[str, Floats] = {name: np.empty((4, 0)) for name in self._gauges}
        self._listeners = list(self._make_listeners())
        heard = [setup.angle, setup.torque, *(listener.name for listener in self._listeners)]
        self._framer = Framer({name: setup.channels[name] for name in heard if name}, _FRAME_S)
        self._torque_nm = np.nan
        self._due_s: dict[str, float] = {}  # by when a channel's next record must have come
        self.rows: list[tuple[float, ...]] = []

    @staticmethod
    def compile() -> None:
        """Have the kernels ready, so that no alarm ever waits for the compiler."""
        turning = np.arange(16.0 * TURNS * 10) * 22.5 % 360
        trend = VibrationTrend(4, 4, 1.0, 8.0)
        for record in SynchronousAverage(4, 1.0, 4).feed(turning, turning, 1.0, 1.0):
            trend.add(record)

    def listen(self, block: Block) -> Iterator[ToothChange]:
        """Take the next block's vibration."""
        for frame in self._framer.feed(block) if self._listeners else ():
            torques = frame.windows[self._setup.torque].own if self._setup.torque else np.empty(0)
            if len(torques := torques[np.isfinite(torques)]):
                self._torque_nm = abs(float(torques.mean()))
            for listener in self._listeners:
                yield from self._listen(listener, frame.windows, (frame.number + 1) * _FRAME_S)

    def weigh(self, name: str, found: Engagements) -> Iterator[ToothChange]:
        """Take a gauge's next engagements."""
        if not (gauge := self._gauges.get(name)):
            return
        new = np.array([found.times_s, found.peaks_um_m, found.torques_nm, found.speeds_rpm])
        waiting = np.hstack([self._waiting[name], new[:, found.steady & (found.torques_nm > 0)]])
        whole = waiting.shape[1] // TURNS * TURNS
        self._waiting[name], trend = waiting[:, whole:], self._strains.trends[name]
        for time_s, peak, torque, speed in waiting[:, :whole].reshape(4, -1, TURNS).mean(axis=2).T:
            verdict = self._strains.add(
                name, peak / torque, torque, speed, heard=self._hears(gauge)
            )
            self._expect(name, time_s, speed * self._turns(gauge.gear), judged=trend.judged)
            self._note(
                time_s, name, gauge.gear == "wheel", gauge.tooth, trend.change, np.nan, np.nan
            )
            if verdict:
                yield ToothChange(
                    verdict == "tooth" or self._setup.bench.condition.trust_one_gauge,
                    gauge.gear,
                    gauge.tooth,
                    trend.suspect_records * TURNS / self._turns(gauge.gear),
                    f"the peak of {name} for one N·m has changed by {100 * trend.change:+.1f} %",
                    of_gauge=True,
                )

    def teeth(self) -> tuple[ToothIndicator, ...]:
        """How near each tooth is to failing."""
        bench, watches = self._setup.bench, []
        for each in self._listeners:
            shares = each.trend.scores / bench.condition.vibration_score
            shares = shares if each.trend.learnt else shares * np.nan
            numbered = numbers_teeth(bench, each.gear)
            watches.append(ToothIndicator(each.name, each.gear, False, numbered, shares))
        for name, gauge in self._gauges.items():
            trend = self._strains.trends[name]
            shares = np.full(bench.gears.gear(gauge.gear).teeth, np.nan)
            if trend.judged:
                shares[gauge.tooth - 1] = abs(trend.change) / bench.condition.strain_change
            watches.append(ToothIndicator(name, gauge.gear, True, True, shares))
        return tuple(watches)

    def judging(self, now_s: float) -> set[str]:
        """The channels whose baseline is learnt, and whose records keep coming."""
        return {name for name, due_s in self._due_s.items() if now_s < due_s}

    def place(self, sign: ToothChange) -> str:
        """The tooth in words."""
        gears = self._setup.bench.gears
        if not sign.tooth:
            return f"a tooth of the {sign.gear}"
        if gears.pinion.teeth == gears.wheel.teeth:
            return f"tooth pair {sign.tooth}"
        return f"tooth {sign.tooth} of the {sign.gear}"

    def _turns(self, gear: GearName) -> float:
        gears = self._setup.bench.gears
        return gears.pinion.teeth / gears.gear(gear).teeth

    def _make_listeners(self) -> Iterator[_Listener]:
        setup, bench = self._setup, self._setup.bench
        rates_hz = {name: channel.rate_hz for name, channel in setup.channels.items()}
        ratio = max(setup.rating.geometry.virtual_contact_ratio, 1.0)
        for name in bench.sensors(Accelerometer) if setup.angle else ():
            gears, bins, _ = monitored_gears(bench, name, rates_hz)
            for gear in gears:
                count = bench.gears.gear(gear).teeth
                average = SynchronousAverage(count, self._turns(gear), bins)
                trend = VibrationTrend(count, bins, ratio, bench.condition.vibration_score)
                yield _Listener(name, gear, average, trend, Kurtoses())

    def _listen(
        self, listener: _Listener, windows: Mapping[str, FrameSamples], end_s: float
    ) -> Iterator[ToothChange]:
        shake, angle, trend = (
            windows[listener.name],
            windows[self._setup.angle or ""],
            listener.trend,
        )
        angles = _angles_at(shake, angle)
        for record in listener.average.feed(shake.own, angles, shake.rate_hz, self._torque_nm):
            if listener.average.interrupted:  # the angle may have another zero now
                listener.average.interrupted = False
                trend.forget()
            failed, (fm4, na4) = trend.add(record), listener.kurtoses.of(record.values)
            score, on_wheel = trend.scores[trend.tooth], listener.gear == "wheel"
            if listener is next(each for each in self._listeners if each.name == listener.name):
                rpm = record.speed_rpm * self._turns(listener.gear)
                self._expect(listener.name, end_s, rpm, judged=trend.learnt)
            self._note(end_s, listener.name, on_wheel, trend.tooth + 1, score, fm4, na4)
            if failed:
                yield self._sign(listener.name, f"FM4 {fm4:.1f}, NA4 {na4:.1f}")

    def _sign(self, name: str, kurtoses: str) -> ToothChange:
        """Where two teeth meet often, a fault shows on both gears; the clearer one is named."""
        heard = (listener for listener in self._listeners if listener.name == name)
        listener = max(heard, key=lambda each: each.trend.scores.max())
        trend = listener.trend
        return ToothChange(
            True,
            listener.gear,
            trend.tooth + 1 if numbers_teeth(self._setup.bench, listener.gear) else 0,
            trend.suspect_records * TURNS / self._turns(listener.gear),
            f"its residual in {name} has changed by {trend.scores.max():.1f} standard deviations "
            f"({kurtoses})",
        )

    def _hears(self, gauge: RootGauge) -> bool:
        """Whether the vibration of a gauge's tooth is on its way to the limit."""
        trends = (listener.trend for listener in self._listeners if listener.gear == "pinion")
        limit = CONFIRMING * self._setup.bench.condition.vibration_score
        return gauge.gear == "pinion" and any(t.scores[gauge.tooth - 1] > limit for t in trends)

    def _expect(self, name: str, time_s: float, gear_rpm: float, *, judged: bool) -> None:
        patience_s = _LATE_RECORDS * (TURNS * 60 / gear_rpm + self._setup.frame_s)
        self._due_s[name] = time_s + patience_s if judged else 0.0

    def _note(self, time_s: float, name: str, *figures: float) -> None:
        self.rows.append((time_s, list(self._setup.channels).index(name), *figures))


def monitored_gears(
    bench: Bench, accelerometer: str, rates_hz: Mapping[str, float]
) -> tuple[list[GearName], int, str]:
    """The gears that an accelerometer can watch, the bins to a pitch, and why there is no gear.

    `rates_hz` replace those of the bench file.
    """
    if not (angle := bench.channel_of(Encoder)):
        return [], 0, "no encoder, by whose angle the vibration is averaged"
    if not (programme := bench.programme):
        return [], 0, "no [programme] that gives the speed"
    gears, least = bench.gears, _LEAST_BINS_PER_PITCH
    counts = bench.sensors(Encoder)[angle].counts_per_revolution / gears.pinion.teeth
    if counts < least:
        return [], 0, f"too few encoder counts: it needs {least * gears.pinion.teeth} a revolution"
    mesh_hz = max(map(programme.speed_of, programme.steps)) / 60 * gears.pinion.teeth
    rate_hz, slower = min(
        (rates_hz.get(name, bench.channels[name].sample_rate_hz), name)
        for name in (accelerometer, angle)
    )
    if rate_hz < least * mesh_hz:
        return [], 0, f"too few samples: {slower} needs {least * mesh_hz:.0f} a second"
    names = GEAR_NAMES[: 1 if gears.pinion.teeth == gears.wheel.teeth else 2]
    heard = [name for name in names if gears.gear(name).teeth >= _LEAST_TEETH]
    bins = int(min(MOST_BINS_PER_PITCH, rate_hz / mesh_hz, counts))
    return heard, bins, "" if heard else f"the gears have fewer than {_LEAST_TEETH} teeth"


def numbers_teeth(bench: Bench, gear: GearName) -> bool:
    """Whether the vibration tells a tooth's number."""
    encoder = next(iter(bench.sensors(Encoder).values()), None)
    return gear == "pinion" and bool(encoder and encoder.index)


def _angles_at(shake: FrameSamples, angle: FrameSamples) -> Floats:
    """The encoder's last reading before each of the accelerometer's own samples."""
    first = shake.start + shake.core.start
    if shake.rate_hz == angle.rate_hz:
        return angle.values[first - angle.start :][: len(shake.own)]
    places = angle.place((first + np.arange(len(shake.own))) / shake.rate_hz)
    angles: Floats = angle.values[np.clip(places.astype(np.intp), 0, len(angle.values) - 1)]
    return angles
