"""The analysis that runs while a test is recorded."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from analysis.condition.monitor import CONDITION_ROW, ConditionMonitor, ToothChange, ToothIndicator
from analysis.features import tables
from analysis.features.context import AnalysisContext
from analysis.features.engagements import GaugedGear, find_engagements
from analysis.features.frames import Frame, Framer, FrameSamples
from analysis.features.shaft_load import ShaftSignals
from analysis.features.turning_points import gated_points
from analysis.live.summary import Overview
from analysis.supervision.limits import ToothAlert
from bench_config.common.arrays import Ints
from bench_config.schema.bench import Bench
from daq.blocks import Block, Channel
from daq.drivers.encoder import AngleSteps
from daq.interfaces import Response, Rows
from daq.storage.chunking import ChunkBuffer, single_chunks
from daq.storage.layout import CHUNK_S, MISSING
from daq.storage.run import Run
from daq.storage.run_writer import resumed_sample
from daq.storage.segment_writer import chunk_samples

_FIGURES_EVERY_S = 10.0
_NOISY = 0.15  # turning points to a sample


class LiveAnalysis:
    """An observer that sums each gauge's damage, and stores what can replace the samples.

    With `earlier` it goes on from that run's turning points, by this bench file's curves.
    """

    name = "analysis"
    tables: Mapping[str, np.dtype[Any]] = tables.TABLES | {"condition": CONDITION_ROW}

    def __init__(self, bench: Bench, channels: Mapping[str, Channel], earlier: Run | None) -> None:
        self._setup = setup = AnalysisContext(bench, channels)
        self.overview = Overview(setup)
        self._gauges, self._gate = self.overview.gauges, bench.analysis.gate_um_m
        self._numbers = {name: number for number, name in enumerate(channels)}
        self._condition, self._signs = ConditionMonitor(setup), list[ToothChange]()
        needed = [*self._gauges, setup.torque, setup.angle, setup.speed]
        self._framer = Framer({n: channels[n] for n in needed if n}, setup.frame_s)
        fast_angle = (
            [setup.angle] if setup.angle and chunk_samples(channels[setup.angle]) > 1 else []
        )
        self._buffers = {
            name: ChunkBuffer(
                channels[name],
                resumed_sample(earlier, channels[name]) if earlier else 0,
                int(np.ceil(channels[name].rate_hz * CHUNK_S)),
            )
            for name in (*self._gauges, *fast_angle)
        }
        self._rows: dict[str, list[Rows]] = defaultdict(list)
        self._remarks: list[str] = []
        self._noisy: set[str] = set()
        self._angle_steps, self._now_s, self._noted_s = AngleSteps(), 0.0, 0.0
        for gauge in self._gauges.values():  # compile now, and not while the bench waits
            gauge.count_points(gated_points(np.empty(0, np.int32), 1.0, 0.0) * 1.0)
        self._condition.compile()
        self._compile()
        for _ in self.overview.catch_up(earlier) if earlier else ():
            pass

    @property
    def mpa_per_um_m(self) -> dict[str, float]:
        """From each gauge's reading to ISO 6336's stress."""
        return {name: gauge.model.mpa_per_um_m("nominal") for name, gauge in self._gauges.items()}

    @property
    def um_m_per_nm(self) -> dict[str, float]:
        """Each gauge's calculated peak for one N·m."""
        return {name: abs(gauge.model.peak_um_m) for name, gauge in self._gauges.items()}

    def teeth(self) -> tuple[ToothIndicator, ...]:
        """How near each tooth is to failing."""
        return self._condition.teeth()

    def tooth_signs(self) -> list[ToothAlert]:
        """What the watch over the teeth has found since the last call."""
        signs, self._signs = self._signs, []
        return [
            ToothAlert(s.failed, self._condition.place(s), s.turns_ago, s.evidence, s.of_gauge)
            for s in signs
        ]

    def judging_channels(self) -> set[str]:
        """Those by which a failing tooth would now be found."""
        return self._condition.judging(self._now_s)

    def observe(self, block: Block) -> Response:
        for name, buffer in self._buffers.items():
            if name in block.samples:
                buffer.add(block.samples[name])
        self._now_s = block.end_s
        self._signs += self._condition.listen(block)
        self._condense(self._framer.feed(block), everything=False)
        if self._now_s - self._noted_s >= _FIGURES_EVERY_S:
            self._note_figures()
        return self._response()

    def finish(self) -> Response:
        self._condense(self._framer.finish(), everything=True)
        for gauge in self._gauges.values():
            gauge.close()
        self._note_figures()
        return self._response()

    def _compile(self) -> None:
        still = FrameSamples(np.zeros(100), 0, slice(0, 100), 1000.0)
        find_engagements(
            still, GaugedGear(30, 1.0, 1.5), ShaftSignals(still, None, None, None), 0.0
        )

    def _condense(self, frames: Iterable[Frame], *, everything: bool) -> None:
        for frame in frames:
            self._inspect(frame)
        for name, buffer in self._buffers.items():
            for start, codes in single_chunks(buffer.take(everything=everything), buffer.size):
                if name in self._gauges:
                    self._count(name, start, codes[codes != MISSING])
                else:
                    self._note_speeds(buffer, start, codes)

    def _count(self, name: str, start: int, codes: Ints) -> None:
        channel = self._setup.channels[name]
        points = gated_points(codes, channel.resolution, self._gate)
        self.overview.count(name, points * channel.resolution, start / channel.rate_hz + CHUNK_S)
        self._rows["turning_points"].append(tables.packed(self._numbers[name], start, points))
        if len(points) > max(_NOISY * len(codes), 1000) and name not in self._noisy:
            self._noisy.add(name)
            self._remarks.append(f"the noise of {name} passes the gate, so the run grows fast")

    def _note_speeds(self, buffer: ChunkBuffer, start: int, codes: Ints) -> None:
        angles = np.where(codes == MISSING, np.nan, codes * buffer.channel.resolution)
        steps = self._angle_steps.feed(start, angles)
        edges = np.linspace(0, buffer.size, tables.SPEEDS_PER_CHUNK + 1)
        turned = np.interp(edges, np.arange(len(steps) + 1), np.append(0, np.nancumsum(steps)))
        speeds = np.diff(turned) / np.diff(edges) * buffer.channel.rate_hz / 6
        self._rows["speeds"].append(np.array([(start, speeds)], tables.SPEED_ROW))

    def _inspect(self, frame: Frame) -> None:
        shaft = self._setup.shaft(frame.windows)
        for name, gauge in self._gauges.items():
            found = find_engagements(frame.windows[name], gauge.mounting, shaft, self._gate)
            self.overview.inspect(name, found)
            if found:
                self._signs += self._condition.weigh(name, found)
                rows = np.zeros(len(found.times_s), tables.ENGAGEMENT_ROW)
                rows["channel"], rows["sign"] = self._numbers[name], found.sign
                rows["time_s"], rows["peak_um_m"] = found.times_s, found.peaks_um_m
                rows["torque_nm"], rows["speed_rpm"] = found.torques_nm, found.speeds_rpm
                self._rows["engagements"].append(rows)

    def _note_figures(self) -> None:
        self._noted_s = self._now_s
        self._rows["condition"].append(np.array(self._condition.rows, CONDITION_ROW))
        self._condition.rows.clear()
        rows = [
            (self._numbers[name], self._now_s, self.overview.cycles(name), damage)
            for name, damage in self.overview.damages().items()
        ]
        self._rows["damage"].append(np.array(rows, tables.DAMAGE_ROW))

    def _response(self) -> Response:
        rows = {name: np.concatenate(parts) for name, parts in self._rows.items()}
        remarks, self._remarks = tuple(self._remarks), []
        self._rows.clear()
        return Response({name: new for name, new in rows.items() if len(new)}, remarks=remarks)
