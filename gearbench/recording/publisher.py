"""The observer that publishes the status and the plots of a recording to the live service."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from analysis.condition.monitor import ToothIndicator
from analysis.live.observer import LiveAnalysis
from analysis.live.protection_log import ProtectionLog
from analysis.supervision.protection import Protection
from analysis.supervision.supervisor import Supervisor, has_drive_enable
from daq.blocks import Block
from daq.interfaces import Response, Stop
from daq.readers.decimation import decimated
from daq.storage.layout import EVENT_ROW
from gearbench.recording.operator import OperatorNotifier
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.sources import OpenSource
from gearbench.service import plots
from gearbench.service.messages import GaugeStatus, ProtectionStatus

WAVEFORM_STEP_S = 0.001
_STATUS_EVERY_S, _TRENDS_EVERY_S = 0.03, 1.0  # of the computer's time


def protection_status(protections: Mapping[str, Protection]) -> dict[str, ProtectionStatus]:
    """The protections as they appear in the status."""
    return {name: ProtectionStatus(**vars(state)) for name, state in protections.items()}


class Publisher:
    """Publishes the status and the plots. If it fails, it only warns, and the recording goes on."""

    name = "live"
    tables: Mapping[str, np.dtype[Any]] = {"events": EVENT_ROW}

    def __init__(
        self,
        plan: RecordingPlan,
        opened: OpenSource,
        operator: OperatorNotifier,
        supervisor: Supervisor,
        analysis: LiveAnalysis,
        protections: ProtectionLog,
    ) -> None:
        self._plan, self._channels = plan, opened.source.channels
        self._shared, self._warn = operator.state, operator.warn
        self._first = operator.state.status()
        self._supervisor, self._analysis, self._protections = supervisor, analysis, protections
        self._has_drive_enable = opened.has_outputs and has_drive_enable(plan.bench)
        self._stop: Stop | None = None
        self._teeth: tuple[ToothIndicator, ...] = ()
        self._status_s = self._trends_s = -math.inf
        self._broken = False

    def observe(self, block: Block) -> Response:
        with self._catching_errors():
            traces = {
                name: decimated(samples, self._channels[name].rate_hz, WAVEFORM_STEP_S)
                for name, samples in block.samples.items()
                if len(samples.values)
            }
            build = partial(plots.waveforms, traces, self._channels)
            self._shared.post_waveforms(self._now_s, build)
            if (now_s := time.monotonic()) - self._trends_s >= _TRENDS_EVERY_S:
                self._trends_s = now_s
                self._post_trends()
            if now_s - self._status_s >= _STATUS_EVERY_S:
                self._status_s = now_s
                self._post_status(self._state())
        return self.finish()

    def finish(self) -> Response:
        texts = [f"acknowledged: {text}" for text in self._shared.take_acknowledged()]
        for text in texts:
            self._shared.log("ack", text, self._now_s)
        rows = [(self._now_s, b"ack", b"operator", text.encode()) for text in texts]
        return Response({"events": np.array(rows, EVENT_ROW)} if rows else {})

    def halted(self, stop: Stop) -> None:
        """Publish the stop. The tooth indicators keep their values while the shaft slows down."""
        with self._catching_errors():
            self._post_trends()
            self._stop = stop
            self._post_status("stopping")

    def ended(self, stop: Stop) -> None:
        """Publish the final status, after the run is closed."""
        with self._catching_errors():
            self._stop = stop
            self._post_trends()
            self._post_status("ended")

    @property
    def _now_s(self) -> float:
        return self._supervisor.readings.now_s

    @contextmanager
    def _catching_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._broken:
                self._broken = True
                self._warn(f"the live view failed ({error!r}); the recording goes on")

    def _state(self) -> str:
        sequencer = self._supervisor.sequencer
        return "stopping" if self._stop else sequencer.state if sequencer else "recording"

    def _post_trends(self) -> None:
        self._teeth = self._teeth if self._stop else self._analysis.monitor.teeth()
        summary = self._analysis.summary.build(self._now_s, self._teeth)
        failed = frozenset(self._supervisor.failed_gauges)
        self._shared.post_trends(self._now_s, partial(plots.trends, summary, failed))

    def _post_status(self, state: str) -> None:
        readings, stop = self._supervisor.readings, self._stop
        count, start_s = self._supervisor.count, self._plan.start_s
        counted = self._supervisor.sequencer or readings.knows_speed
        speed_rpm = readings.fresh(readings.speed_name, readings.speed_rpm)
        fields = {
            "state": state,
            "recorded_s": min(self._now_s, start_s + (self._plan.duration_s or math.inf)),
            "drive_enabled": self._has_drive_enable and not stop and self._now_s > start_s,
            "torque_nm": plots.known(readings.fresh(readings.torque_name, readings.torque_nm)),
            "speed_rpm": plots.known(readings.speed_rpm if readings.by_pulses else speed_rpm),
            "oil_temperature_c": plots.known(readings.fresh(readings.oil_name, readings.oil_c)),
            "revolutions": count.revolutions if counted else None,
            "revolutions_out_of_tolerance": count.off_revolutions if counted else None,
            "revolutions_reckoned": count.estimated_revolutions if counted else None,
            "load_collapsed": count.collapsed,
            "protection": protection_status(self._protections.states),
            "stop_reason": stop and stop.reason,
            "stop_message": stop and stop.message,
        }
        status = self._first.model_copy(update=fields | self._programme() | self._damage())
        self._shared.set_status(status, self._supervisor.active_alarms)

    def _programme(self) -> dict[str, object]:
        plan, sequencer, ends = self._plan, self._supervisor.sequencer, []
        if plan.duration_s:
            ends.append((plan.start_s + plan.duration_s - self._now_s, "duration"))
        fields: dict[str, object] = {}
        if sequencer and (programme := plan.bench.programme):
            ends.append((sequencer.left_s, "run_out" if programme.runs_out else "programme_end"))
            fields = {
                "step": min(sequencer.progress.step + 1, len(programme.steps)),
                "steps": len(programme.steps),
                "target_torque_nm": sequencer.step.torque_nm,
                "torque_tolerance_nm": sequencer.tolerance_nm,
                "target_speed_rpm": sequencer.speed_rpm,
            }
        if ends and not self._stop:
            fields |= {"remaining_s": max(min(ends)[0], 0.0), "planned_end": min(ends)[1]}
        return fields

    def _damage(self) -> dict[str, object]:
        evaluator, summary = self._analysis.evaluator, self._analysis.summary
        failed = self._supervisor.failed_gauges
        working = {name: root for name, root in evaluator.roots.items() if name not in failed}
        gauges = dict.fromkeys(evaluator.roots, GaugeStatus(failed=True))
        for name, root in working.items():
            mean = summary.engagements.get(name) if name in summary.loaded else None
            gauges[name] = GaugeStatus(
                cycles=root.cycles,
                damage=root.total.damage,
                root_stress_mpa=mean.root_stress_mpa if mean else None,
            )
        lives_s = [3600 * h for h in map(evaluator.remaining_h, working) if h is not None]
        earlier = self._plan.resumption
        over = self._stop or self._supervisor.count.collapsed or (earlier and earlier.failed)
        return {
            "gauges": gauges,
            "damage": max((root.total.damage for root in working.values()), default=None),
            "predicted_failure_s": None if over else min(lives_s, default=None),
        }
