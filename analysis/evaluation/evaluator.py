"""Stage 2: from features to results."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.comparison.gauges import ComparedGauge, Comparison, compare
from analysis.damage.flank import FLANKS, FlankDamage
from analysis.damage.last_load import LoadTracker
from analysis.damage.lost_loads import MAX_BRIDGED_S, MissedEngagements
from analysis.damage.miner import Damage
from analysis.damage.remaining_life import Life, Timeline, life_of, remaining_life
from analysis.damage.root import RootDamage
from analysis.evaluation.evidence import SignalEvidence
from analysis.evaluation.gauge_sums import GaugeSums
from analysis.evaluation.lubrication import contact_paths
from analysis.evaluation.results import Envelope, GaugeResult, Provenance, RunResult
from analysis.evaluation.signal_quality import SignalQuality
from analysis.features.context import AnalysisContext
from analysis.features.engagements import LostLoads
from analysis.features.extractor import Features
from analysis.features.shaft_load import PinionLoad
from analysis.features.statistics import ChannelQuality, ChannelStatistics
from analysis.features.time_bins import Aggregate, TimeBins
from analysis.features.timeline_rows import TimelineRow
from bench_config.common.arrays import Flags
from bench_config.schema.gears import GEAR_NAMES
from calc_core.fatigue.curve import typed_curve
from calc_core.fe.meshing_tooth import gauge_models
from daq.blocks import samples_before

_ROW_VALUES: dict[str, Aggregate] = {"min_torque_nm": "min", "max_torque_nm": "max", "oil_c": "max"}
_MIN_REVOLUTIONS_FOR_A_RATE = 50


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
            name: RootDamage(bench, gauge, models[name], curves[gauge.gear], live=live)
            for name, gauge in context.gauges.items()
        }
        self._gauges = {n: GaugeSums(n, root, context, live=live) for n, root in self.roots.items()}
        given = bench.analysis.flank_curve and typed_curve(bench.analysis.flank_curve)
        curves = {name: given or rating.gear(name).flank_curve for name in GEAR_NAMES}
        self._flanks, self._loads = FlankDamage(bench, curves), LoadTracker()
        self._statistics = {name: ChannelStatistics(c) for name, c in context.channels.items()}
        self._stored_quality: dict[str, ChannelQuality] = {}
        summed = ["seconds", "revolutions", *map(str, FLANKS)]
        summed += [column for gauge in self._gauges.values() for column in gauge.columns.values()]
        self._timeline = TimeBins(context.row_s, _ROW_VALUES | dict.fromkeys(summed, "sum"))
        self._encoder_revolutions, self._last_row = 0.0, 0
        self._recent_rows: dict[int, TimelineRow] = {}
        self._counted_by: dict[int, str] = {}  # the gauge that gives each row's missed revolutions

    def add(self, features: Features) -> None:
        """Add the next features."""
        for name, statistics in features.statistics.items():
            self._statistics[name].merge(statistics)
        self._stored_quality |= features.quality
        for gauge in self._gauges.values() if features.pauses_s else ():
            gauge.gaps.add_pauses(features.pauses_s)
        for name, new in features.gauges.items():
            self._gauges[name].add(new, with_rows=bool(features.rows))
        if features.rows:
            self._add_rows(features.rows)

    def take_lost_loads(self, name: str) -> list[LostLoads]:
        """The loads that a gauge has lost since the last call, in a live test."""
        gauge = self._gauges[name]
        lost, gauge.lost_loads = gauge.lost_loads, []
        return lost

    def close(self) -> None:
        """Count the cycles that are still open. Call it once, after the last features."""
        for gauge in self._gauges.values():
            gauge.gaps.finish()
        self._add_missed(math.inf)
        self._add_end_revolutions()
        for gauge in self._gauges.values():
            self._timeline.add(
                np.array([self._last_row]), {c: [d] for c, d in gauge.close().items()}
            )

    def remaining_h(self, name: str) -> float | None:
        """The life of a gauge's root at the present load, while the test runs.

        It is None at standstill, shortly after a change of load, and if the load does no damage.
        """
        root, load = self.roots[name], self._loads.present
        if (reserve := self._context.bench.analysis.damage_limit - root.total.damage) <= 0:
            return 0.0
        if not (load and load.steady and load.revolutions >= _MIN_REVOLUTIONS_FOR_A_RATE):
            return None
        damage = load.damage[self._gauges[name].column]
        return remaining_life(reserve, damage, load)[1]

    def result(self, provenance: Provenance) -> RunResult:
        """The result, after `close`."""
        context, flanks, bench = self._context, self._flanks, self._context.bench
        duration_s, quality = self._duration_and_quality()
        columns = (self._timeline[key] for key in ("seconds", "revolutions", *_ROW_VALUES))
        timeline = Timeline(self._timeline.row_ends_s(duration_s), *columns)
        comparison = self._comparison(provenance, quality)
        gauges = {
            n: self._gauge_result(n, comparison, timeline, duration_s, quality[n])
            for n in self._gauges
        }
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
                name: self._life(
                    flanks.result(name),
                    str(flanks.worst(name)),
                    timeline,
                    flanks.speed_ratios[name],
                )
                for name in GEAR_NAMES
                if flanks.revolutions >= 1
            },
            quality=quality,
            levels=tuple(flanks.levels),
        )

    def _add_rows(self, rows: Sequence[TimelineRow]) -> None:
        entries = []
        for row in rows:
            self._remember(row)
            self._add_missed((row.number + 1) * self._context.row_s)
            damage = self._flank_damage(row.load)
            for gauge in self._gauges.values():
                damage |= gauge.take_damage(row.number)
            self._loads.add(row.load, damage)
            self._encoder_revolutions += float(row.measured.revolutions.sum())
            values = {key: getattr(row, key) for key in ("seconds", *_ROW_VALUES)}
            entries.append(values | damage | {"revolutions": row.load.revolutions.sum()})
        columns = {key: [entry[key] for entry in entries] for key in entries[0]}
        self._timeline.add(np.array([row.number for row in rows]), columns)
        self._last_row = rows[-1].number

    def _flank_damage(self, load: PinionLoad) -> dict[str, float]:
        return {} if self._live else {str(f): each for f, each in self._flanks.add(load).items()}

    def _remember(self, row: TimelineRow) -> None:
        """Keep the rows in which a dropout that has not ended yet may have begun."""
        self._recent_rows[row.number] = row
        oldest = row.number - MAX_BRIDGED_S / self._context.row_s - 2
        for recent in (self._recent_rows, self._counted_by):
            while (first := next(iter(recent), math.inf)) < oldest:
                del recent[int(first)]

    def _add_missed(self, until_s: float) -> None:
        """The revolutions that a gauge missed count where no other sensor has counted them."""
        for name, gauge in self._gauges.items():
            for missed in gauge.missed_until(until_s, self._recent_rows):
                numbers = (missed.times_s / self._context.row_s).astype(np.intp)
                for number in np.unique(numbers).tolist():
                    row = self._recent_rows.get(number)
                    counter = row.counted_by or "" if row and row.load.speed_rpm else name
                    if self._counted_by.setdefault(number, counter) == name:
                        self._add_revolutions(name, missed, numbers == number, number)

    def _add_end_revolutions(self) -> None:
        """Without a speed sensor, a short recording would be off by up to one pulse."""
        name = next((r.counted_by for r in self._recent_rows.values() if r.counted_by), None)
        if name and not self._encoder_revolutions:
            extra = (
                self._gauges[name].gaps.extra_revolutions
                / self._context.gauged_gears[name].speed_ratio
            )
            self._timeline.add(np.array([self._last_row]), {"revolutions": [extra]})

    def _add_revolutions(self, name: str, missed: MissedEngagements, own: Flags, row: int) -> None:
        revolutions = np.full(own.sum(), 1 / self._context.gauged_gears[name].speed_ratio)
        load = PinionLoad(
            missed.torques_nm[own], revolutions, missed.speed_rpm, missed.negative_torque
        )
        damage = self._flank_damage(load)
        self._loads.add_missed(float(revolutions.sum()), damage)
        values = damage | {"revolutions": float(revolutions.sum())}
        self._timeline.add(np.array([row]), {key: [value] for key, value in values.items()})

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
            name: ComparedGauge(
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
        self,
        name: str,
        comparison: Comparison,
        timeline: Timeline,
        duration_s: float,
        quality: ChannelQuality,
    ) -> GaugeResult:
        bench, gauge, root = self._context.bench, self._gauges[name], self.roots[name]
        envelope = gauge.envelope
        speed_ratio = self._context.gauged_gears[name].speed_ratio
        loads = float(timeline.revolutions.sum()) * speed_ratio if root.pulses_by_sign else None
        damage = root.total.result(loads, bench.analysis.damage_limit)
        evidence = SignalEvidence(
            root,
            gauge.signal,
            comparison.steps[name],
            gauge.pulse_sums.noise_um_m,
            round(gauge.gaps.uncounted),
            quality.samples / quality.rate_hz,
            loads or 0.0,
        )
        signal = SignalQuality.of(evidence)
        offsets = [level - root.gauge.zero_um_m for level in gauge.pulse_sums.baselines_um_m]
        offsets += [signal.offset_um_m] if signal.offset_um_m else []
        flanks = sorted(("left", "right"), key=lambda flank: flank != bench.gears.working_flank)
        return GaugeResult(
            gear=root.gauge.gear,
            model=root.model,
            matrix=root.matrix.result(),
            life=self._life(damage, gauge.column, timeline, speed_ratio),
            engagements=root.pulses_by_sign.total(),
            steps=comparison.steps[name],
            not_compared=comparison.left_out[name],
            pulse_sign=root.pulse_sign,
            reversed_polarity=root.polarity < 0,
            zero_offset_um_m=max(offsets, key=abs, default=math.nan),
            noise_um_m=gauge.pulse_sums.noise_um_m,
            envelope=Envelope(envelope.row_ends_s(duration_s), envelope["min"], envelope["max"]),
            excerpt=gauge.excerpt,
            signal=signal,
            reversed_engagements=root.reversed_pulses,
            damage_by_flank={
                n: root.sums[f].damage for n, f in zip(flanks, root.fillets, strict=False)
            },
            peak_stress_mpa=max(map(root.sums.peak_mpa, root.fillets)),
        )
