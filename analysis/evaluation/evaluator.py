"""Stage 2: from features to results."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from analysis.comparison.gauges import Comparison, GaugePulses, compare
from analysis.damage.flank import FlankDamage
from analysis.damage.last_load import LoadTracker
from analysis.damage.miner import Damage
from analysis.damage.remaining_life import Life, Timeline, life_of, remaining_life
from analysis.damage.root import POLARITIES, RootDamage
from analysis.evaluation.lubrication import contact_paths
from analysis.evaluation.results import Envelope, GaugeResult, Provenance, RunResult
from analysis.features.context import AnalysisContext
from analysis.features.extractor import Excerpt, Features, GaugeFeatures
from analysis.features.frames import ENVELOPE_POINTS
from analysis.features.load_steps import PulseSums
from analysis.features.statistics import ChannelQuality, ChannelStatistics
from analysis.features.time_bins import Aggregate, TimeBins
from analysis.features.timeline_rows import TimelineRow
from bench_config.schema.gears import GEAR_NAMES
from calc_core.fatigue.curve import typed_curve
from calc_core.fe.meshing_tooth import gauge_models
from daq.blocks import samples_before

_ROW_VALUES: dict[str, Aggregate] = {"min_torque_nm": "min", "max_torque_nm": "max", "oil_c": "max"}
_MIN_REVOLUTIONS_FOR_A_RATE = 50


class _Gauge:
    """What has been collected of one root gauge."""

    def __init__(self, name: str, root: RootDamage, frame_s: float) -> None:
        self.root, self.pulse_sums = root, PulseSums()
        self.columns = {sign: f"{name} {sign}" for sign in POLARITIES}  # of the timeline
        self.envelope = TimeBins(frame_s / ENVELOPE_POINTS, {"min": "min", "max": "max"})
        self.excerpt: Excerpt | None = None
        # Turning points can arrive before the load of their row is known.
        self._waiting: deque[tuple[int, float, float]] = deque()

    def add(self, new: GaugeFeatures) -> None:
        for found in new.engagements:
            self.root.pulses_by_sign += {s: int((found.signs == s).sum()) for s in POLARITIES}
        for sums in new.pulse_sums:
            self.pulse_sums.merge(sums)
        if new.excerpt and not (self.excerpt and self.excerpt.range_um_m >= new.excerpt.range_um_m):
            self.excerpt = new.excerpt
        if new.envelope:
            indices = [n * ENVELOPE_POINTS + np.arange(len(low)) for n, low, _ in new.envelope]
            _, minima, maxima = zip(*new.envelope, strict=True)
            extremes = {"min": np.concatenate(minima), "max": np.concatenate(maxima)}
            self.envelope.add(np.concatenate(indices), extremes)
        if new.turning_points:
            damages = self.root.count([points.strains_um_m for points in new.turning_points])
            rows = (points.row for points in new.turning_points)
            entries = zip(rows, *(damages[sign].tolist() for sign in POLARITIES), strict=True)
            self._waiting.extend(entry for entry in entries if entry[0] is not None)

    def take_damage(self, last_row: float) -> dict[str, float]:
        """The damage up to a row that has not been taken yet, by column of the timeline."""
        as_wired = opposite = 0.0
        while self._waiting and self._waiting[0][0] <= last_row:
            _, first, second = self._waiting.popleft()
            as_wired, opposite = as_wired + first, opposite + second
        return {self.columns[1]: as_wired, self.columns[-1]: opposite}


class Evaluator:
    """Takes features in order of time, in bounded memory. `roots` is always up to date.

    With `live` it leaves out the flanks: rating them at each new load would delay the recorder.
    """

    def __init__(self, context: AnalysisContext, *, live: bool = False) -> None:
        self._context, self._live, bench, rating = context, live, context.bench, context.rating
        given = bench.analysis.root_curve and typed_curve(bench.analysis.root_curve)
        curves = {name: given or rating.gear(name).root_curve for name in GEAR_NAMES}
        models = gauge_models(bench)
        self.roots = {
            name: RootDamage(bench, gauge, models[name], curves[gauge.gear])
            for name, gauge in context.gauges.items()
        }
        self._gauges = {n: _Gauge(n, root, context.frame_s) for n, root in self.roots.items()}
        given = bench.analysis.flank_curve and typed_curve(bench.analysis.flank_curve)
        curves = {name: given or rating.gear(name).flank_curve for name in GEAR_NAMES}
        self._flanks, self._loads = FlankDamage(bench, curves), LoadTracker()
        self._statistics = {name: ChannelStatistics(c) for name, c in context.channels.items()}
        self._stored_quality: dict[str, ChannelQuality] = {}
        summed = ["seconds", "revolutions", *GEAR_NAMES]
        summed += [column for gauge in self._gauges.values() for column in gauge.columns.values()]
        self._timeline = TimeBins(context.row_s, _ROW_VALUES | dict.fromkeys(summed, "sum"))
        self._encoder_revolutions, self._last_row = 0.0, 0

    def add(self, features: Features) -> None:
        """Add the next features."""
        for name, statistics in features.statistics.items():
            self._statistics[name].merge(statistics)
        self._stored_quality |= features.quality
        for name, new in features.gauges.items():
            self._gauges[name].add(new)
        if features.rows:
            self._add_rows(features.rows)

    def close(self) -> None:
        """Count the cycles that are still open. Call it once, after the last features."""
        for gauge in self._gauges.values():
            damage = gauge.take_damage(math.inf)
            for sign, of_residue in gauge.root.close().items():
                damage[gauge.columns[sign]] += of_residue
            self._timeline.add(np.array([self._last_row]), {c: [d] for c, d in damage.items()})

    def remaining_h(self, name: str) -> float | None:
        """The life of a gauge's root at the present load, while the test runs.

        It is None at standstill, shortly after a change of load, and if the load does no damage.
        """
        root, load = self.roots[name], self._loads.present
        if (reserve := self._context.bench.analysis.damage_limit - root.total.damage) <= 0:
            return 0.0
        if not (load and load.steady and load.revolutions >= _MIN_REVOLUTIONS_FOR_A_RATE):
            return None
        damage = load.damage[self._gauges[name].columns[root.polarity]]
        return remaining_life(reserve, damage, load)[1]

    def result(self, provenance: Provenance) -> RunResult:
        """The result, after `close`."""
        context, flanks, bench = self._context, self._flanks, self._context.bench
        duration_s, quality = self._duration_and_quality()
        columns = (self._timeline[key] for key in ("seconds", "revolutions", *_ROW_VALUES))
        timeline = Timeline(self._timeline.row_ends_s(duration_s), *columns)
        comparison = self._comparison(provenance, quality)
        gauges = {n: self._gauge_result(n, comparison, timeline, duration_s) for n in self._gauges}
        has_speed_sensor = context.angle or context.speed
        all_steps = [step for gauge in gauges.values() for step in gauge.steps]
        return RunResult(
            provenance=provenance,
            bench=bench,
            rating=context.rating,
            duration_s=duration_s,
            revolutions=float(timeline.revolutions.sum()),
            encoder_revolutions=self._encoder_revolutions if has_speed_sensor else None,
            revolutions_without_torque=flanks.revolutions_without_torque,
            timeline=timeline,
            last_load=self._loads.last,
            channels=gauges,
            diagnosis=comparison.diagnosis,
            contact_paths=contact_paths(bench, all_steps, timeline),
            flanks={
                name: self._life(flanks.result(name), name, timeline, flanks.speed_ratios[name])
                for name in GEAR_NAMES
                if flanks.revolutions >= 1
            },
            quality=quality,
            levels=tuple(flanks.levels),
        )

    def _add_rows(self, rows: Sequence[TimelineRow]) -> None:
        entries = []
        for row in rows:
            damage: dict[str, float] = (
                {} if self._live else dict(self._flanks.add(row.load).items())
            )
            for gauge in self._gauges.values():
                damage |= gauge.take_damage(row.number)
            self._loads.add(row.load, damage)
            self._encoder_revolutions += row.encoder_revolutions
            values = {key: getattr(row, key) for key in ("seconds", *_ROW_VALUES)}
            entries.append(values | damage | {"revolutions": row.load.revolutions.sum()})
        columns = {key: [entry[key] for entry in entries] for key in entries[0]}
        self._timeline.add(np.array([row.number for row in rows]), columns)
        self._last_row = rows[-1].number

    def _duration_and_quality(self) -> tuple[float, dict[str, ChannelQuality]]:
        """A channel that ends before the others has a gap at its end."""
        rates = {name: channel.rate_hz for name, channel in self._context.channels.items()}
        stored, seen = self._stored_quality, self._statistics
        last_s = max(((stored.get(n) or seen[n]).length - 1) / rate for n, rate in rates.items())
        quality = {
            name: stored.get(name) or seen[name].result(samples_before(last_s, rate))
            for name, rate in rates.items()
        }
        return max(last_s + 1 / max(rates.values()), 0.0), quality

    def _life(self, damage: Damage, column: str, timeline: Timeline, speed_ratio: float) -> Life:
        load = self._loads.last
        at_load = load.damage[column] if load else 0.0
        return life_of(damage, self._timeline[column], timeline, load, at_load, speed_ratio)

    def _comparison(self, provenance: Provenance, quality: dict[str, ChannelQuality]) -> Comparison:
        pulses = {
            name: GaugePulses(
                model=root.model,
                sums=self._gauges[name].pulse_sums,
                rate_hz=self._context.channels[name].rate_hz,
                engagements=root.pulses_by_sign.total(),
                pulse_sign=root.pulse_sign,
                reversed_polarity=root.polarity < 0,
                failed=name in provenance.failed_gauges_s,
            )
            for name, root in self.roots.items()
        }
        idle = [
            name
            for name, gauge in pulses.items()
            if not (gauge.engagements or quality[name].constant or quality[name].clipped)
        ]
        return compare(self._context.bench, pulses, idle)

    def _gauge_result(
        self, name: str, comparison: Comparison, timeline: Timeline, duration_s: float
    ) -> GaugeResult:
        bench, gauge, root = self._context.bench, self._gauges[name], self.roots[name]
        envelope = gauge.envelope
        speed_ratio = self._context.gauged_gears[name].speed_ratio
        loads = float(timeline.revolutions.sum()) * speed_ratio if root.pulses_by_sign else None
        damage = root.total.result(loads, bench.analysis.damage_limit)
        offsets = (level - root.gauge.zero_um_m for level in gauge.pulse_sums.baselines_um_m)
        return GaugeResult(
            gear=root.gauge.gear,
            model=root.model,
            matrix=root.matrix.result(),
            life=self._life(damage, gauge.columns[root.polarity], timeline, speed_ratio),
            engagements=root.pulses_by_sign.total(),
            steps=comparison.steps[name],
            not_compared=comparison.left_out[name],
            pulse_sign=root.pulse_sign,
            reversed_polarity=root.polarity < 0,
            zero_offset_um_m=max(offsets, key=abs, default=math.nan),
            noise_um_m=gauge.pulse_sums.noise_um_m,
            envelope=Envelope(envelope.row_ends_s(duration_s), envelope["min"], envelope["max"]),
            excerpt=gauge.excerpt,
        )
