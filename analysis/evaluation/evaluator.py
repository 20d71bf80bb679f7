"""Stage 2: from features to results."""

import math

from analysis.comparison.gauges import ComparedGauge, Comparison, compare
from analysis.damage.flank import FlankDamage
from analysis.damage.remaining_life import Life, Timeline, of_both_sides, remaining_life
from analysis.damage.root import RootDamage
from analysis.evaluation.evidence import SignalEvidence
from analysis.evaluation.gauge_sums import GaugeSums
from analysis.evaluation.lubrication import contact_paths
from analysis.evaluation.results import Envelope, GaugeResult, Provenance, RunResult
from analysis.evaluation.signal_quality import SignalQuality
from analysis.evaluation.timeline_sums import TimelineSums
from analysis.features.context import AnalysisContext
from analysis.features.engagements import LostLoads
from analysis.features.extractor import Features
from analysis.features.statistics import ChannelQuality, ChannelStatistics
from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.fatigue.curve import typed_curve
from calc_core.fe.meshing_tooth import gauge_models
from daq.blocks import samples_before

_MIN_REVOLUTIONS_FOR_A_RATE = 50


class Evaluator:
    """Takes features in order of time, in bounded memory. `roots` is always up to date.

    With `live` it leaves out the flanks: rating them at each new load would delay the recorder.
    """

    def __init__(self, context: AnalysisContext, *, live: bool = False) -> None:
        self._context, bench, rating = context, context.bench, context.rating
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
        self._flanks = FlankDamage(bench, curves)
        self._statistics = {name: ChannelStatistics(c) for name, c in context.channels.items()}
        self._stored_quality: dict[str, ChannelQuality] = {}
        self._sums = TimelineSums(context, self._gauges, None if live else self._flanks)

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
            self._sums.add(features.rows)

    def take_lost_loads(self, name: str) -> list[LostLoads]:
        """The loads that a gauge has lost since the last call, in a live test."""
        gauge = self._gauges[name]
        lost, gauge.lost_loads = gauge.lost_loads, []
        return lost

    def close(self) -> None:
        """Count the cycles that are still open. Call it once, after the last features."""
        self._sums.close()

    def remaining_h(self, name: str) -> float | None:
        """The life of a gauge's root at the present load, while the test runs.

        It is None at standstill, shortly after a change of load, and if the load does no damage.
        """
        root, load = self.roots[name], self._sums.loads.present
        limit, columns = self._context.bench.analysis.damage_limit, self._gauges[name].columns
        if root.total.damage >= limit:
            return 0.0
        if not (load and load.steady and load.revolutions >= _MIN_REVOLUTIONS_FOR_A_RATE):
            return None
        lives = (
            remaining_life(limit - root.sums[f].damage, load.damage[columns[f]], load)
            for f in root.fillets
        )
        return min((hours for _, hours in lives if hours is not None), default=None)

    def result(self, provenance: Provenance) -> RunResult:
        """The result, after `close`."""
        context, flanks, bench = self._context, self._flanks, self._context.bench
        duration_s, quality = self._duration_and_quality()
        timeline = self._sums.timeline(duration_s)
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
            encoder_revolutions=self._sums.encoder_revolutions if has_speed_sensor else None,
            revolutions_without_torque=flanks.revolutions_without_torque,
            timeline=timeline,
            last_load=self._sums.loads.last,
            channels=gauges,
            diagnosis=comparison.diagnosis,
            contact_paths=contact_paths(bench, all_steps, timeline),
            flanks={
                n: self._flank_life(n, timeline) for n in GEAR_NAMES if flanks.revolutions >= 1
            },
            quality=quality,
            levels=tuple(flanks.levels),
        )

    def _flank_life(self, gear: GearName, timeline: Timeline) -> Life:
        flanks, lives = self._flanks, []
        for flank in flanks.loaded(gear):
            damage = flanks.result(gear, negative_torque=flank.negative_torque)
            lives.append(self._sums.life(damage, str(flank), timeline, flanks.speed_ratios[gear]))
        return of_both_sides(lives)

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
        damages = {f: root.sums[f].result(loads, bench.analysis.damage_limit) for f in root.fillets}
        lives = [
            self._sums.life(d, gauge.columns[f], timeline, speed_ratio) for f, d in damages.items()
        ]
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
            life=of_both_sides(lives),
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
            damage_by_flank={n: d.damage for n, d in zip(flanks, damages.values(), strict=False)},
            peak_stress_mpa=max(map(root.sums.peak_mpa, root.fillets)),
        )
