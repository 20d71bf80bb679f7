"""The live input: the observer that runs the analysis while a test is recorded."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.condition.monitor import CONDITION_ROW, ConditionMonitor, ToothAlert
from analysis.evaluation.evaluator import Evaluator
from analysis.features import tables
from analysis.features.context import AnalysisContext
from analysis.features.engagement_kernel import SHAPE_PITCHES
from analysis.features.engagements import Engagements, Pulses
from analysis.features.extractor import FeatureExtractor, Features, GaugeFeatures
from analysis.features.load_steps import PulseSums
from analysis.features.packed_points import pack_points
from analysis.features.stored import stored_gauge_features
from analysis.features.turning_points import TurningPoints
from analysis.live.signal_events import SignalEvents
from analysis.live.summary import SummaryBuilder
from analysis.quality.stage import compile_stage
from analysis.rainflow.counter import count_cycles
from analysis.rainflow.matrix import MatrixBuilder
from bench_config.schema.bench import Bench
from daq.blocks import Block, Channel, Samples
from daq.drivers.encoder import AngleSteps
from daq.interfaces import Response, Rows
from daq.storage.chunking import ChunkBuffer, single_chunks
from daq.storage.layout import CHUNK_S, MISSING
from daq.storage.run import Run
from daq.storage.run_writer import resumed_sample
from daq.storage.segment_writer import chunk_samples

_DAMAGE_ROW_EVERY_S, _CHECKPOINT_EVERY_S = 10.0, 60.0
_NOISY_POINTS_PER_SAMPLE = 0.15


class LiveAnalysis:
    """Sums the damage, monitors the teeth, and stores the features that replace the samples.

    To resume the run `earlier`, it recounts that run's turning points with this bench file's
    curves. Its checkpoint holds what the tables lack: the baselines of condition monitoring.
    """

    name = "analysis"
    tables: Mapping[str, np.dtype[Any]] = tables.TABLES | {"condition": CONDITION_ROW}

    def __init__(self, bench: Bench, channels: Mapping[str, Channel], earlier: Run | None) -> None:
        self._context = context = AnalysisContext(bench, channels)
        _compile(context)
        self._extractor = FeatureExtractor(context, live=True)
        self.evaluator = Evaluator(context, live=True)
        self.summary = SummaryBuilder(context, self.evaluator)
        saved = json.loads((earlier and earlier.checkpoint(self.name)) or "{}")
        self.monitor = ConditionMonitor(context, saved.get("baselines"))
        self._numbers = {name: number for number, name in enumerate(channels)}
        self._angles, self._angle_steps = _angle_buffer(context, earlier), AngleSteps()
        self._rows: dict[str, list[Rows]] = defaultdict(list)
        self._alerts, self._warnings, self._noisy = list[ToothAlert](), list[str](), set[str]()
        self._events = SignalEvents(context)
        self._now_s = self._damage_row_s = self._checkpoint_s = 0.0
        if earlier:
            for features, _ in stored_gauge_features(earlier, [*context.gauges]):
                self.evaluator.add(features)
                self.summary.add(features)
            self.evaluator.add(Features(pauses_s=[earlier.duration_s]))

    @property
    def mpa_per_um_m(self) -> dict[str, float]:
        """The factor from each gauge's reading to the root stress of ISO 6336."""
        return {n: root.model.mpa_per_um_m("nominal") for n, root in self.evaluator.roots.items()}

    @property
    def um_m_per_nm(self) -> dict[str, float]:
        """Each gauge's calculated peak strain per unit torque."""
        return {name: abs(root.model.peak_um_m) for name, root in self.evaluator.roots.items()}

    def damages(self) -> dict[str, float]:
        """The damage of each gauge's closed cycles; after `finish`, also of its residue."""
        return {name: root.total.damage for name, root in self.evaluator.roots.items()}

    def take_alerts(self) -> list[ToothAlert]:
        """What condition monitoring has found since the last call."""
        alerts, self._alerts = self._alerts, []
        return alerts

    def monitored_channels(self) -> set[str]:
        """The channels in which a failing tooth would be found now."""
        return self.monitor.active_channels(self._now_s)

    def observe(self, block: Block) -> Response:
        self._now_s = block.end_s
        self._alerts += self.monitor.feed_vibration(block)
        self._extractor.feed(block)
        self._add(self._extractor.take())
        if self._angles and (angles := block.samples.get(self._angles.channel.name)):
            self._angles.add(angles)
        return self._response(last=False)

    def finish(self) -> Response:
        self._add(self._extractor.finish())
        self.evaluator.close()
        for name in self._context.gauges:
            self._store(name, GaugeFeatures())
        return self._response(last=True)

    def _add(self, features: Features) -> None:
        self.evaluator.add(features)
        self.summary.add(features)
        self._alerts += self.monitor.feed_engagements(features)
        for name, gauge in features.gauges.items():
            for points in gauge.turning_points:
                self._check_noise(name, points)
            self._store(name, gauge)
        self._events.add(features)

    def _store(self, name: str, gauge: GaugeFeatures) -> None:
        gauge.lost_loads = self.evaluator.take_lost_loads(name)
        step = self._context.channels[name].resolution
        for table, rows in tables.rows_of(self._numbers[name], step, gauge):
            self._rows[table].append(rows)

    def _check_noise(self, name: str, points: TurningPoints) -> None:
        channel = self._context.channels[name]
        limit = max(_NOISY_POINTS_PER_SAMPLE * CHUNK_S * channel.rate_hz, 1000)
        if len(points.strains_um_m) > limit and name not in self._noisy:
            self._noisy.add(name)
            self._warnings.append(f"the noise of {name} is above the gate, so the run grows fast")

    def _store_speeds(self, buffer: ChunkBuffer, *, last: bool) -> None:
        for start, codes in single_chunks(buffer.take(everything=last), buffer.size):
            angles = np.where(codes == MISSING, np.nan, codes * buffer.channel.resolution)
            steps = self._angle_steps.feed(start, angles)
            edges = np.linspace(0, buffer.size, tables.SPEEDS_PER_CHUNK + 1)
            degrees = np.interp(edges, np.arange(len(steps) + 1), np.append(0, np.nancumsum(steps)))
            speeds = np.diff(degrees) / np.diff(edges) * buffer.channel.rate_hz / 6
            self._rows["speeds"].append(np.array([(start, speeds)], tables.SPEED_ROW))

    def _store_damage_and_condition(self) -> None:
        self._rows["condition"].append(self.monitor.take_rows())
        rows = [
            (self._numbers[name], self._now_s, root.cycles, root.total.damage)
            for name, root in self.evaluator.roots.items()
        ]
        self._rows["damage"].append(np.array(rows, tables.DAMAGE_ROW))

    def _response(self, *, last: bool) -> Response:
        checkpoint = None
        if self._angles:
            self._store_speeds(self._angles, last=last)
        if last or self._now_s - self._damage_row_s >= _DAMAGE_ROW_EVERY_S:
            self._damage_row_s = self._now_s
            self._store_damage_and_condition()
        if last or self._now_s - self._checkpoint_s >= _CHECKPOINT_EVERY_S:
            self._checkpoint_s = self._now_s
            checkpoint = json.dumps({"baselines": self.monitor.baselines()}).encode()
        rows = {name: np.concatenate(new) for name, new in self._rows.items()}
        overloads, snapshots_s = self._events.take()
        warnings, self._warnings = (*self._warnings, *overloads), []
        self._rows.clear()
        rows = {name: new for name, new in rows.items() if len(new)}
        return Response(rows, checkpoint, None, warnings, snapshots_s)


def _angle_buffer(context: AnalysisContext, earlier: Run | None) -> ChunkBuffer | None:
    """For a fast encoder, whose speed is stored for each chunk."""
    if not context.angle or chunk_samples(encoder := context.channels[context.angle]) == 1:
        return None
    return ChunkBuffer(encoder, resumed_sample(earlier, encoder) if earlier else 0)


def _compile(context: AnalysisContext) -> None:
    """Analyse made-up samples and a made-up pulse, so the bench never waits for the compiler."""
    samples = dict.fromkeys(context.channels, Samples(0, np.ones(2)))
    FeatureExtractor(context, live=True).feed(Block(samples, math.inf))
    compile_stage()
    pack_points(0, 0, 0, np.ones(1, int))
    one = np.ones(1)
    engagement = Engagements(
        one.astype(int), one, one, one, one, steady=one > 0, negative_torque=one < 0
    )
    PulseSums(Pulses(engagement, 0.0, 0.0, np.ones((1, len(SHAPE_PITCHES)))))
    MatrixBuilder().add(count_cycles([0.0, 1.0]))
    ConditionMonitor.compile()
