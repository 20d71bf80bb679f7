"""The steps of the signal-quality stage, for one frame of one gauge.

The result depends only on the frame and its margin. A frame without artefacts keeps its samples
to the last bit.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.quality import pulse_table as table
from analysis.quality import unloaded
from analysis.quality.disturbed import NOISY_SHARE, DisturbedPulses, FrameSignal
from analysis.quality.dropouts import find_dropouts
from analysis.quality.hum import fit_hum
from analysis.quality.levels import Levels, levels_of
from analysis.quality.log import FrameLog
from analysis.quality.peaks import log_peaks
from analysis.quality.pulse_table import MAX_SPIKE_SAMPLES, PERIOD, RHYTHM, SIGN, ToothShape
from analysis.quality.report import ArtefactSpan, EventKind, Example
from analysis.quality.screening import OVERLOAD, UsualPulse, screen
from analysis.quality.search import find_pulses
from analysis.quality.spikes import spikes_on_pulses
from bench_config.common.arrays import Floats

# Fractions of the height of the pulses.
_NEGLIGIBLE = 0.0025  # hum and offset up to this stay; they change the damage by about 2 %
_HIDES_PULSES, _SMALL_EVENT, _LARGE_EVENT, _ZIGZAG = 0.04, 0.015, 0.35, 0.02
_ROUGH, _ROUGH_IF_JAGGED = 0.035, 0.025
_MIN_FLAT_SAMPLES = 3
_LEAST_BODY = 0.4
_MAX_QUIET_S = 0.002  # within one burst
_NO_PULSES = np.empty((0, table.COLUMNS))


@dataclass(frozen=True)
class CheckedGauge:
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
        self, raw: Floats, start: int, core: slice, gauge: CheckedGauge, *, on: bool
    ) -> None:
        self.values = self._raw = raw
        self._gauge, self.log = gauge, FrameLog(start, core, gauge.rate_hz)
        if on:
            self._remove_dropouts()
        levels = levels_of(self.values, int(gauge.gear.teeth))
        self.baseline, self.noise = levels.baseline, levels.noise
        self.pulses, self._height = self._find_pulses(levels, on=on)
        if not on:
            return
        if np.isfinite(self.pulses[:, PERIOD]).any():
            self._remove_hum()
            self._remove_offset()
        self._remove_stray_events()
        self._remove_spikes()
        self._check_pulses()
        self.log.count_spans()
        self.log.report.changed = self.values is not raw

    def examples(self, sizes: Mapping[str, float]) -> Iterator[Example]:
        """The largest artefact of each kind, if it is larger than the size so far."""
        for kind, (size, *_) in self.log.largest.items():
            if size > sizes.get(kind, -1):
                period = np.fmax.reduce(self.pulses[:, PERIOD], initial=100)
                yield self.log.example(kind, self._raw, self.values, period)

    def _own_copy(self) -> Floats:
        self.values = self._raw.copy() if self.values is self._raw else self.values
        return self.values

    def _remove_dropouts(self) -> None:
        gauge, log = self._gauge, self.log
        loaded_share = (gauge.gear.contact_ratio + 3) / gauge.gear.teeth
        spans, log.report.noisy, log.finely_resolved = find_dropouts(
            self._raw, loaded_share, gauge.rails
        )
        for start, end in spans.tolist():
            self._own_copy()[start:end] = np.nan
            log.spans.append(ArtefactSpan(start, end, "dropout", (end - start) / gauge.rate_hz))
            in_core = min(end, log.core.stop) - max(start, log.core.start)
            log.report.dropout_s += max(in_core, 0) / gauge.rate_hz

    def _find_pulses(self, levels: Levels, *, on: bool) -> tuple[Floats, float]:
        """Strong hum or drift is taken out roughly first, because it would hide the pulses."""
        values, gauge, height = self.values, self._gauge, abs(levels.height)
        hidden = on and height > gauge.gate and levels.noise > _HIDES_PULSES * height
        if hidden and (hum := fit_hum(values, gauge.rate_hz, np.empty((0, 2)), passes=3)):
            values = hum.subtracted_from(values, with_trend=True)
            levels = levels_of(values, int(gauge.gear.teeth))
        if not levels.has_pulses(gauge.gate):
            return _NO_PULSES, 0.0
        return find_pulses(values, levels, gauge.gear, gauge.gate), abs(levels.height)

    def _remove_hum(self) -> None:
        log, least = self.log, _NEGLIGIBLE * self._height
        if self.noise < 0.7 * least:
            return
        loaded = unloaded.loaded_spans(self.pulses, self._gauge.gear.reach)
        hum = fit_hum(self.values, self._gauge.rate_hz, loaded, passes=3)
        if hum and hum.amplitude > max(least, 8 * hum.standard_error):
            self.values, log.report.hum = hum.subtracted_from(self.values), hum.amplitude
            middle = (log.core.start + log.core.stop) // 2
            log.largest["hum"] = hum.amplitude, middle, middle + int(1 / hum.periods_per_sample)

    def _remove_offset(self) -> None:
        places, levels, noise = unloaded.zero_levels(self.values, self.pulses, self._gauge.gear)
        if not len(places):
            return
        report, least = self.log.report, _NEGLIGIBLE * self._height
        listed = (levels := levels - self._gauge.zero).tolist()
        report.offset, report.drift = sum(listed) / len(listed), max(listed) - min(listed)
        if report.drift <= 2 * least + noise:
            levels, report.drift = np.full(len(levels), report.offset), 0.0
            report.offset *= abs(report.offset) > least + noise / 10
        if report.offset or report.drift:
            rest = np.empty_like(self._raw) if self.values is self._raw else self.values
            unloaded.subtract_levels(self.values, places, levels, rest)
            self.values, self.baseline, self.noise = rest, self._gauge.zero, noise
        elif report.hum:
            self.baseline, self.noise = self._gauge.zero + float(levels[0]), noise

    def _remove_stray_events(self) -> None:
        gauge, pulses, height = self._gauge, self.pulses, self._height
        if not (self.noise or height):
            return
        small = max(7 * self.noise, _SMALL_EVENT * height, gauge.gate / 2)
        width = float(pulses[len(pulses) // 2, table.WIDTH]) if len(pulses) else math.inf
        limits = unloaded.EventLimits(
            zero=float(self.baseline),
            small=small if height else 2 * small,
            large=max(_LARGE_EVENT * height, 2 * small),
            narrow=min(float(MAX_SPIKE_SAMPLES), width / 2),
            quiet=max(min(width / 3, _MAX_QUIET_S * gauge.rate_hz), 2.0 * MAX_SPIKE_SAMPLES),
        )
        spans = unloaded.loaded_spans(pulses, gauge.gear.reach)
        for start, end, size in unloaded.stray_events(self.values, pulses, spans, limits).tolist():
            kind: EventKind = "spike" if end - start <= MAX_SPIKE_SAMPLES else "noise_burst"
            self.log.spans.append(span := ArtefactSpan(int(start), int(end), kind, size))
            unloaded.leave_out(self._own_copy(), span.start, span.end)

    def _remove_spikes(self) -> None:
        found = spikes_on_pulses(
            self.values,
            float(self.baseline),
            _LEAST_BODY * self._height,
            self.pulses,
            self._gauge.gear,
        )
        for start, end, size in found.tolist():
            self.log.spans.append(span := ArtefactSpan(int(start), int(end), "spike", size))
            self._own_copy()[span.start - 1 : span.end + 1] = np.nan

    def _check_pulses(self) -> None:
        """A pulse is compared with those of its sign and its rhythm; outside a rhythm, with all."""
        pulses, unusual = self.pulses, False
        pulses[:, table.SUSPECT] = 1
        rhythms, usable = np.fmax(pulses[:, RHYTHM], -1), pulses[:, table.STATE] != table.REPEATED
        groups = sorted(set(zip(rhythms.tolist(), pulses[:, SIGN].tolist(), strict=True)))
        if len(groups) == 1 and usable.all():
            unusual = self._check_rows(pulses, steady=groups.pop()[0] >= 0)
        for rhythm, sign in reversed(groups):
            alike = usable & (pulses[:, SIGN] == sign)
            own = alike & (rhythms == rhythm)
            rows, judged = (pulses[alike], own[alike]) if rhythm < 0 else (pulses[own], own[own])
            rows[:, table.SUSPECT] = judged
            unusual |= self._check_rows(rows, steady=rhythm >= 0)
            pulses[own] = rows[judged]
        if unusual:
            log_peaks(pulses, self._gauge.rails, self.log)

    def _check_rows(self, rows: Floats, *, steady: bool) -> bool:
        """Returns whether any peak is unusual."""
        gear, step = self._gauge.gear, max(_ZIGZAG * self._height, 5 * self.noise)
        signal = FrameSignal(self._raw, self.values, float(self.baseline), step)
        usual = UsualPulse(*screen(*signal, rows, gear))
        if not usual.peak > 0:
            return False
        trough_ratio, jagged = (
            usual.trough / usual.peak,
            steady and usual.jagged_share > NOISY_SHARE,
        )
        mended = False
        if usual.suspects or jagged:
            suspects = DisturbedPulses(signal, rows, usual, gear, jagged=jagged)
            self.log.spans += suspects.settle(self._own_copy()) if suspects.any else []
            trough_ratio = suspects.trough / suspects.peak
            mended = suspects.everywhere
        if steady and not mended and usual.scatter > (_ROUGH_IF_JAGGED if jagged else _ROUGH):
            self.log.report.rough += int(self.log.in_core(rows[:, table.MIDDLE]).sum())
        if steady:
            self.log.report.trough_ratio = min(trough_ratio, 0.0)
        high = usual.highest > OVERLOAD * usual.peak
        return bool(usual.suspects or jagged or usual.flat_tops >= _MIN_FLAT_SAMPLES or high)


def compile_stage() -> None:
    """Check a made-up frame that needs every kernel, so that no test waits for the compiler."""
    times = np.arange(4000.0)
    hum_and_noise = 20 * np.sin(np.pi / 10 * times) + np.sin(times**2)
    values = 1000.0 * (times % 200 < 12) + 100 + hum_and_noise
    gauge = CheckedGauge(ToothShape.of(25, 1.5), 1000.0, 0.0, 50.0, (-math.inf, math.inf))
    CheckedFrame(values, 0, slice(0, len(values)), gauge, on=True)
