"""The steps of the signal-quality stage, for one frame of one gauge.

The result depends only on the frame and its margin. A frame without artefacts keeps its samples
to the last bit.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from analysis.quality import pulse_table as table
from analysis.quality import unloaded
from analysis.quality.disturbed import NOISY_SHARE, DisturbedPulses, Signal
from analysis.quality.dropouts import find_dropouts
from analysis.quality.hum import fit_hum
from analysis.quality.levels import Levels, levels_of, subset
from analysis.quality.peaks import clipped_tops, overloads
from analysis.quality.pulse_table import MAX_SPIKE_SAMPLES, MIDDLE, PEAK, STATE, ToothShape
from analysis.quality.pulses import wide_pulses
from analysis.quality.report import Event, Example, FrameReport, Overload
from analysis.quality.rhythm import in_rhythm
from analysis.quality.screening import OVERLOAD, UsualPulse, screen
from bench_config.common.arrays import Floats

# Fractions of the height of the pulses.
NEGLIGIBLE = 0.0025  # hum and offset up to this stay; they change the damage by about 2 %
_HIDES_PULSES, _SMALL_EVENT, _LARGE_EVENT, _ZIGZAG = 0.04, 0.015, 0.35, 0.02
_EXAMPLE_SAMPLES, _JOINED_SAMPLES = 6000, 8
_NO_PULSES = np.empty((0, table.COLUMNS))


@dataclass(frozen=True)
class GaugeSignal:
    """What the stage knows of a gauge. Strains are in µm/m."""

    gear: ToothShape
    rate_hz: float
    zero: float
    gate: float
    rails: tuple[float, float]


class CheckedFrame:
    """`values` are the samples that the analysis uses, and `pulses` the table of the pulses.

    `raw[0]` is sample number `start`, and `core` picks the samples without the margin. Unless
    the stage is `on`, it only finds the pulses.
    """

    def __init__(
        self, raw: Floats, start: int, core: slice, gauge: GaugeSignal, *, on: bool
    ) -> None:
        self.values = self._raw = raw
        self._start, self._core, self._gauge = start, core, gauge
        self._numbers: dict[str, float] = {}
        self._counts, self._events = Counter[str](), list[Event]()
        self._largest: dict[str, tuple[float, int, int]] = {}
        self.overloads: list[Overload] = []
        if on:
            self._remove_dropouts()
        levels = levels_of(self.values, int(gauge.gear.teeth))
        self.baseline, self.noise = levels.baseline, levels.noise
        self.pulses, self._height = self._find_pulses(levels, on=on)
        if not on:
            return
        if np.isfinite(self.pulses[:, table.PERIOD]).any():
            self._remove_hum()
            self._remove_offset()
        self._remove_stray_events()
        for sign in set(self.pulses[:, table.SIGN].tolist()):
            self._check_pulses(sign)
        self._count_events()

    def report(self, missing_s: float) -> FrameReport:
        """The counts and sizes of what was found."""
        times_s = (self._time_s(self._core.start), self._time_s(self._core.stop))
        changed = self.values is not self._raw
        return FrameReport(*times_s, changed, missing_s=missing_s)._replace(
            **self._numbers, **self._counts
        )  # type: ignore[arg-type]

    def examples(self, larger_than: dict[str, float]) -> list[Example]:
        """The largest artefact of each kind, if it is larger than the one so far."""
        found = []
        for kind, (size, start, end) in self._largest.items():
            if size > larger_than.get(kind, -1):
                periods = self.pulses[:, table.PERIOD]
                margin = int(min(np.fmax.reduce(periods, initial=100), _EXAMPLE_SAMPLES))
                shown = slice(
                    max(start - margin, 0), min(end, start + 10 * _EXAMPLE_SAMPLES) + margin
                )
                samples = (each[shown].copy() for each in (self._raw, self.values))
                found.append(
                    Example(kind, size, self._time_s(shown.start), self._gauge.rate_hz, *samples)
                )
        return found

    def _time_s(self, index: float) -> float:
        return (self._start + index) / self._gauge.rate_hz

    def _in_core(self, indices: Floats) -> Floats:
        inside: Floats = (indices >= self._core.start) & (indices < self._core.stop)
        return inside

    def _own_copy(self) -> Floats:
        self.values = self._raw.copy() if self.values is self._raw else self.values
        return self.values

    def _count_events(self) -> None:
        """A burst that reaches into an engagement has been found in two parts."""
        end, kind = -math.inf, ""
        for event in sorted(self._events):
            joined = event.start <= end + _JOINED_SAMPLES and "dropout" not in (kind, event.kind)
            end, kind = max(end, event.end), event.kind
            if not joined and self._core.start <= event.start < self._core.stop:
                self._counts[kind] += 1
                self._largest[kind] = max(
                    self._largest.get(kind, (0, 0, 0)), (event.size, *event[:2])
                )

    def _remove_dropouts(self) -> None:
        gear, rate_hz = self._gauge.gear, self._gauge.rate_hz
        loaded_share = (gear.contact_ratio + 3) / gear.teeth
        spans, self._numbers["noisy"] = find_dropouts(self._raw, loaded_share, self._gauge.rails)
        if not len(spans):
            return
        values = self._own_copy()
        for start, end in spans.tolist():
            values[start:end] = np.nan
            self._events.append(Event(start, end, "dropout", (end - start) / rate_hz))
        blind = np.diff(np.clip(spans, self._core.start, self._core.stop)).sum()
        self._numbers["dropout_s"] = blind / rate_hz

    def _find_pulses(self, levels: Levels, *, on: bool) -> tuple[Floats, float]:
        """Strong hum or drift is taken out roughly first, because it would hide the pulses."""
        values, gauge = self.values, self._gauge
        hidden = (
            on and levels.noise > _HIDES_PULSES * abs(levels.height) > _HIDES_PULSES * gauge.gate
        )
        if hidden and (hum := fit_hum(values, gauge.rate_hz, np.empty((0, 2)), passes=3)):
            values = hum.subtracted_from(values, with_trend=True)
            levels = levels_of(values, int(gauge.gear.teeth))
        if not levels.has_pulses(gauge.gate):
            return _NO_PULSES, 0.0
        pulses = wide_pulses(values, subset(4000, len(values)), levels, gauge.gear)
        return in_rhythm(pulses, gauge.gear, len(values)), abs(levels.height)

    def _remove_hum(self) -> None:
        self._numbers["hum"], least = 0.0, NEGLIGIBLE * self._height
        if self.noise < 0.7 * least:
            return
        loaded = unloaded.loaded_spans(self.pulses, self._gauge.gear)
        hum = fit_hum(self.values, self._gauge.rate_hz, loaded, passes=2)
        if hum and hum.amplitude > max(least, 8 * hum.standard_error):
            self.values, self._numbers["hum"] = hum.subtracted_from(self.values), hum.amplitude
            middle = (self._core.start + self._core.stop) // 2
            self._largest["hum"] = (hum.amplitude, middle, middle + int(1 / hum.periods_per_sample))

    def _remove_offset(self) -> None:
        places, levels, noise = unloaded.zero_levels(self.values, self.pulses, self._gauge.gear)
        if not len(places):
            return
        levels, least = levels - self._gauge.zero, NEGLIGIBLE * self._height
        offset, drift = float(levels.mean()), float(np.ptp(levels))
        if drift <= 2 * least + noise:
            levels, drift = np.full(len(levels), offset), 0.0
            offset *= abs(offset) > least + noise / 10
        self._numbers |= {"offset": offset, "drift": drift}
        if offset or drift:
            rest = np.empty_like(self._raw) if self.values is self._raw else self.values
            unloaded.subtract_levels(self.values, places, levels, rest)
            self.values, self.baseline, self.noise = rest, self._gauge.zero, noise
        elif self._numbers["hum"]:
            self.baseline, self.noise = self._gauge.zero + float(levels[0]), noise

    def _remove_stray_events(self) -> None:
        gauge, pulses, height = self._gauge, self.pulses, self._height
        if not (self.noise or height):
            return
        small = max(7 * self.noise, _SMALL_EVENT * height, gauge.gate / 2)
        width = float(pulses[len(pulses) // 2, table.WIDTH]) if len(pulses) else math.inf
        limits = unloaded.EventLimits(
            zero=self.baseline,
            small=small if height else 2 * small,
            large=max(_LARGE_EVENT * height, 2 * small),
            narrow=min(float(MAX_SPIKE_SAMPLES), width / 2),
            quiet=max(min(width / 3, 0.002 * gauge.rate_hz), 2.0 * MAX_SPIKE_SAMPLES),
        )
        spans = unloaded.loaded_spans(pulses, gauge.gear)
        if len(events := unloaded.stray_events(self.values, pulses, spans, limits)):
            unloaded.leave_out(self._own_copy(), events)
            self._events += [
                Event(
                    int(start),
                    int(end),
                    "spike" if end - start <= MAX_SPIKE_SAMPLES else "noise_burst",
                    size,
                )
                for start, end, size in events.tolist()
            ]
        repeated = pulses[pulses[:, STATE] == table.REPEATED, MIDDLE]
        self._counts["repeated"] = np.count_nonzero(self._in_core(repeated))

    def _check_pulses(self, sign: float) -> None:
        gear, step = self._gauge.gear, max(_ZIGZAG * self._height, 5 * self.noise)
        signal = Signal(self._raw, self.values, self.baseline, step)
        usual = UsualPulse(*screen(self.values, self._raw, self.pulses, gear, *signal[2:], sign))
        if not usual.peak > 0:
            return
        self._numbers["trough_ratio"] = min(usual.trough / usual.peak, 0.0)
        disturbed = usual.suspects or usual.jagged_share > NOISY_SHARE
        high = usual.suspects or usual.highest > OVERLOAD * usual.peak
        if not (disturbed or high or usual.flat_tops):
            return
        own = (self.pulses[:, table.SIGN] == sign) & (self.pulses[:, STATE] != table.REPEATED)
        rows = self.pulses[own]
        if disturbed and (suspects := DisturbedPulses(signal, rows, usual, gear)).any:
            self._numbers["trough_ratio"] = min(suspects.trough / suspects.peak, 0.0)
            self._events += suspects.settle(self._own_copy())
            self.pulses[own] = rows
        self._count_peaks(
            rows[rows[:, STATE] <= table.DOUBTFUL], flat=usual.flat_tops > 0, high=bool(high)
        )

    def _count_peaks(self, rows: Floats, *, flat: bool, high: bool) -> None:
        in_core = self._in_core(rows[:, MIDDLE] + 0.5)
        self._counts["estimated"] += int(np.sum(in_core & (rows[:, STATE] == table.ESTIMATED)))
        if flat:
            tops = clipped_tops(rows, self._gauge.rails, noisy=bool(self._numbers["noisy"]))
            if len(clipped := rows[tops & in_core]):
                self._counts["clipped"] += len(clipped)
                widths = clipped[:, table.FLAT] / clipped[:, table.PITCH]
                self._numbers["clipped_pitches"] = float(widths.mean())
        for i, usual in overloads(rows) if high else ():
            if in_core[i]:
                middle, peak, state = rows[i, [MIDDLE, PEAK, STATE]].tolist()
                self.overloads.append(
                    Overload(self._time_s(middle), peak, usual, state == table.SEEN)
                )


def compile_stage() -> None:
    """Check a made-up frame that needs every kernel, so that a test never waits for the compiler."""
    times = np.arange(4000.0)
    values = 1000.0 * (times % 200 < 12) + 20 * np.sin(np.pi / 10 * times) + 100 + np.sin(times**2)
    values[1100] = 5000
    gauge = GaugeSignal(ToothShape.of(25, 1.5), 1000.0, 0.0, 50.0, (-math.inf, math.inf))
    CheckedFrame(values, 0, slice(0, len(values)), gauge, on=True)
