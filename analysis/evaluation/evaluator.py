"""The streaming analysis of a whole bench: blocks in, a RunResult out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import deepcopy

import numpy as np

from analysis.comparison.diagnosis import Observed, diagnose
from analysis.comparison.steps import compare_step, rated_steps
from analysis.damage.flank import FlankDamage
from analysis.damage.last_load import LastLoad
from analysis.damage.remaining_life import Timeline, life_of
from analysis.damage.root import POLARITIES
from analysis.evaluation.lubrication import contact_paths
from analysis.evaluation.results import Envelope, GaugeResult, Provenance, RunResult
from analysis.features.context import AnalysisContext
from analysis.features.extractor import Slot, Survey
from analysis.features.frames import PARTS, Frame, Framer
from analysis.features.load_steps import LoadClass, group_into_steps
from analysis.features.statistics import ChannelQuality
from analysis.features.time_bins import Aggregate, TimeBins
from analysis.rainflow.verification import CycleSums
from bench_config.schema.gears import GEAR_NAMES
from calc_core.fatigue.curve import typed_curve
from daq.blocks import Block, samples_before


class RunAnalysis:
    """Takes blocks whose channels have the bench file's names and units.

    In their place it can `join` surveyed pieces. `result` may be asked at any time.
    """

    def __init__(self, setup: AnalysisContext) -> None:
        bench, channels = setup.bench, setup.channels
        self._setup, self._bench, self._channels = setup, bench, channels
        self._framer, self._gauges = Framer(channels, setup.frame_s), setup.gauge_streams()
        self._whole, self._piece = Survey(setup, 0), Survey(setup, 0)
        part_s, ends = setup.frame_s / PARTS, dict[str, Aggregate](min="min", max="max")
        self._envelopes = {name: TimeBins(part_s, ends) for name in self._gauges}
        typed = bench.analysis.flank_curve and typed_curve(bench.analysis.flank_curve)
        self._flanks = FlankDamage(
            bench, {name: typed or setup.rating.gear(name).flank_curve for name in GEAR_NAMES}
        )
        summed = ["seconds", "revolutions", *GEAR_NAMES]
        summed += [f"{name} {sign}" for name in self._gauges for sign in POLARITIES]
        columns: dict[str, Aggregate] = {"least torque": "min", "most torque": "max", "oil": "max"}
        self._history = TimeBins(setup.slot_s, columns | dict.fromkeys(summed, "sum"))
        self._last_load, self._encoder_revolutions, self._last_slot = LastLoad(), 0.0, 0

    def feed(self, block: Block) -> None:
        """Take the next block."""
        for frame in self._framer.feed(block):
            self._take(frame)

    def join(self, piece: Survey) -> None:
        """Take the next piece."""
        for name, watch in piece.watches.items():
            self._whole.watches[name].join(watch)
        for name, gauge in piece.gauges.items():
            self._whole.gauges[name].join(gauge)
            if gauge.envelope:
                numbers, lows, highs = zip(*gauge.envelope, strict=True)
                parts = [
                    n * PARTS + np.arange(len(low)) for n, low in zip(numbers, lows, strict=True)
                ]
                for kind, values in (("min", lows), ("max", highs)):
                    self._envelopes[name].add_at(
                        kind, np.concatenate(parts), np.concatenate(values)
                    )
        if piece.slots:
            self._join_slots(piece.slots)

    def result(self, provenance: Provenance) -> tuple[RunResult, dict[str, CycleSums]]:
        """The result if the recording ended here, and each gauge's sums for a recount."""
        ended = deepcopy(self, {id(constant): constant for constant in self._constants()})
        return ended._finish(provenance), {n: g.check_sums for n, g in ended._gauges.items()}

    def _constants(self) -> list[object]:
        return [self._bench, self._setup, *(gauge.model for gauge in self._gauges.values())]

    def _lengths(self) -> Mapping[str, int]:
        return {name: watch.length for name, watch in self._whole.watches.items()}

    def _quality(self, name: str, length: int) -> ChannelQuality:
        return self._whole.watches[name].result(length)

    def _piece_of(self, frame: Frame) -> Survey:
        if (number := frame.number // self._setup.piece_frames) != self._piece.number:
            self.join(self._piece)
            self._piece = Survey(self._setup, number)
        return self._piece

    def _take(self, frame: Frame) -> None:
        self._piece_of(frame).take(self._setup, frame)

    def _join_slots(self, slots: Sequence[Slot]) -> None:
        of_roots = {
            f"{name} {sign}": damages.tolist()
            for name, gauge in self._gauges.items()
            for sign, damages in gauge.join([slot.counts[name] for slot in slots]).items()
        }
        rows = []
        for at, slot in enumerate(slots):
            damage: dict[str, float] = dict(self._flanks.feed(slot.duty).items())
            damage |= {place: damages[at] for place, damages in of_roots.items()}
            self._last_load.feed(slot.duty, damage)
            self._encoder_revolutions += slot.encoder_revolutions
            rows.append({**slot.figures, **damage})
        numbers, self._last_slot = np.array([slot.number for slot in slots]), slots[-1].number
        for column in rows[0]:
            self._history.add_at(column, numbers, [row[column] for row in rows])

    def _pulses(self, name: str) -> Counter[int]:
        return self._whole.gauges[name].pulses

    def _finish(self, provenance: Provenance) -> RunResult:
        for frame in self._framer.finish():
            self._take(frame)
        self.join(self._piece)
        for name, gauge in self._gauges.items():
            gauge.pulses = self._pulses(name)
            for sign, damage in gauge.close().items():
                self._history.add(f"{name} {sign}", self._last_slot, damage)
        history, flanks, limit = self._history, self._flanks, self._bench.analysis.damage_limit
        rates = {name: channel.rate_hz for name, channel in self._channels.items()}
        last_s = max((length - 1) / rates[n] for n, length in self._lengths().items())
        duration = max(last_s + 1 / max(rates.values()), 0.0)
        timeline = Timeline(
            history.row_ends_s(duration),
            *(
                history[key]
                for key in ("seconds", "revolutions", "least torque", "most torque", "oil")
            ),
        )
        steps = group_into_steps(
            [self._whole.gauges[n].levels.counts(g.pulse_sign) for n, g in self._gauges.items()]
        )
        gauges = {n: self._gauge_result(n, steps, timeline, duration) for n in self._gauges}
        observed = {
            name: Observed(gauge.model, rated, gauge.reversed_polarity)
            for name, gauge in gauges.items()
            if (rated := rated_steps(gauge.steps)) and name not in provenance.failed_gauges_s
        }
        quality = {name: self._quality(name, samples_before(last_s, rates[name])) for name in rates}
        idle = [
            name
            for name, gauge in gauges.items()
            if not (gauge.engagements or quality[name].constant or quality[name].clipped)
        ]
        all_steps = [step for gauge in gauges.values() for step in gauge.steps]
        return RunResult(
            provenance=provenance,
            bench=self._bench,
            rating=self._setup.rating,
            duration_s=duration,
            revolutions=float(timeline.revolutions.sum()),
            encoder_revolutions=self._encoder_revolutions
            if self._setup.angle or self._setup.speed
            else None,
            revolutions_without_torque=flanks.revolutions_without_torque,
            timeline=timeline,
            last_load=self._last_load.spell,
            channels=gauges,
            diagnosis=diagnose(self._bench, observed, idle),
            contact_paths=contact_paths(self._bench, all_steps, timeline),
            flanks={
                name: life_of(
                    total.result(flanks.revolutions * flanks.turns[name], limit),
                    history[name],
                    timeline,
                    self._last_load.spell,
                    name,
                    flanks.turns[name],
                )
                for name, total in flanks.sums.items()
                if flanks.revolutions >= 1
            },
            quality=quality,
            levels=tuple(flanks.levels),
        )

    def _gauge_result(
        self, name: str, steps: list[list[LoadClass]], timeline: Timeline, duration_s: float
    ) -> GaugeResult:
        stream, rate_hz = self._gauges[name], self._channels[name].rate_hz
        gear, turns, envelope = stream.gauge.gear, stream.mounting.turns, self._envelopes[name]
        survey, zero = self._whole.gauges[name], stream.gauge.zero_um_m
        loads = float(timeline.revolutions.sum()) * turns if stream.pulses else None
        damage = stream.sums[stream.polarity].result(loads, self._bench.analysis.damage_limit)
        column = f"{name} {stream.polarity}"
        return GaugeResult(
            gear=gear,
            model=stream.model,
            matrix=stream.matrix.result(),
            life=life_of(
                damage, self._history[column], timeline, self._last_load.spell, column, turns
            ),
            engagements=stream.pulses.total(),
            steps=tuple(
                compare_step(self._bench, stream.gauge, stream.model, rate_hz, number, seen)
                for number, levels in enumerate(steps, 1)
                if (seen := survey.levels.step(levels, stream.pulse_sign))
            ),
            pulse_sign=stream.pulse_sign,
            reversed_polarity=stream.polarity < 0,
            zero_offset_um_m=max((level - zero for level in survey.baselines_um_m), key=abs),
            noise_um_m=survey.noise_um_m,
            envelope=Envelope(envelope.row_ends_s(duration_s), envelope["min"], envelope["max"]),
            excerpt=survey.excerpt,
        )
