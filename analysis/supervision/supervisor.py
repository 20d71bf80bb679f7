"""The observer that decides whether a test continues or stops."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.supervision.checkpoint import encode_checkpoint
from analysis.supervision.counts import COUNT_ROW, LoadCycleCount, LoadCycleCounter
from analysis.supervision.gauge_loads import GaugeLoads
from analysis.supervision.gauges import AT_THE_END, TOOTH, UNCONFIRMED, GaugeMonitor
from analysis.supervision.limits import TORQUE_LOSS, AnalysisCallbacks, LimitMonitor
from analysis.supervision.programme import ProgrammeProgress, StepSequencer
from analysis.supervision.pulse_loss import PulseLoss
from analysis.supervision.pulses import PulseCounter
from analysis.supervision.readings import Readings
from analysis.supervision.sensors import SensorMonitor
from analysis.supervision.tolerance import ToleranceMonitor
from analysis.supervision.torque_loss import TorqueLoss, is_turning
from bench_config.schema.bench import DEFAULT_SPEED_RPM, Bench
from bench_config.schema.channels import TorqueSensor
from bench_config.schema.devices import NiDevice
from daq.alarms.alarm import Alarm, level_of
from daq.blocks import Block, Channel
from daq.interfaces import Response, Stop
from daq.storage.layout import CHUNK_S, EVENT_ROW, FAILED_GAUGE

TOOTH_FAILURE, LIMIT = "tooth_failure", "limit"
_TORQUE_SENSOR_ERROR = 0.002  # the allowed error of the torque sensor, as a fraction of its range
_SNAPSHOT_REVOLUTIONS = 20


@dataclass(frozen=True)
class StartState:
    """Where in its test a recording starts, and whether the bench sets each step by itself."""

    time_s: float = 0.0
    progress: ProgrammeProgress = field(default_factory=ProgrammeProgress)
    loads_itself: bool = False
    failed_gauges: tuple[str, ...] = ()
    collapse: LoadCycleCount | None = None  # if the previous recording ended with a load collapse


def sequencer_of(bench: Bench, start: StartState) -> StepSequencer | None:
    """The step sequencer, or None without a programme."""
    if not bench.programme:
        return None
    error_nm = _TORQUE_SENSOR_ERROR * sum(s.range_nm for s in bench.sensors(TorqueSensor).values())
    return StepSequencer(bench.programme, start.progress, error_nm, loads_itself=start.loads_itself)


def has_drive_enable(bench: Bench) -> bool:
    """Whether the bench has a drive enable line."""
    return any(isinstance(each, NiDevice) and each.stop_line for each in bench.devices.values())


class Supervisor:
    """Runs all checks on each block. It stores each event, and calls `notify(level, text)`."""

    name = "supervisor"
    tables: Mapping[str, np.dtype[Any]] = {"events": EVENT_ROW, "counts": COUNT_ROW}

    def __init__(
        self,
        bench: Bench,
        channels: Mapping[str, Channel],
        start: StartState,
        callbacks: AnalysisCallbacks,
        notify: Callable[[str, str], None],
    ) -> None:
        self._bench, self._start, self._callbacks, self._notify = bench, start, callbacks, notify
        self.readings = Readings(bench, channels, start.time_s)
        self._gauges = GaugeMonitor(bench, channels, start.time_s, start.failed_gauges)
        self._sensors = SensorMonitor(bench, start.time_s)
        self._limits = LimitMonitor(bench, channels, callbacks)
        self.sequencer = sequencer_of(bench, start)
        self._pulses = PulseCounter(bench, channels, callbacks.um_m_per_nm)
        self._loads: GaugeLoads | None = None
        if bench.analysis.signal_quality and self._pulses.gauges:
            self._loads = GaugeLoads(bench, channels, self._pulses.gauges)
        self._pulse_loss = PulseLoss(bench, self._pulses.gauges)
        self._torque_loss = TorqueLoss(bench)
        self._tolerance = self.sequencer and ToleranceMonitor(self.sequencer)
        self._counter = LoadCycleCounter(start.progress, start.time_s, start.collapse)
        self._channels = channels
        self._failing: set[tuple[str, str]] = set()
        self._last_state: tuple[str, int] | None = None
        self._saved_s, self.stopped = start.time_s, False

    @property
    def unmonitored_limits(self) -> list[str]:
        """The keys of the limits for which the bench has no sensor."""
        return self._limits.unmonitored(self.readings)

    @property
    def active_alarms(self) -> set[str]:
        """The messages of the alarms that are still active."""
        of_step = self._tolerance.active.values() if self._tolerance else ()
        return {*self._limits.active.values(), *of_step}

    @property
    def failed_gauges(self) -> set[str]:
        """The gauges that are no longer used for any limit."""
        return self._gauges.failed.union(self._loads.dropouts.never_back if self._loads else ())

    @property
    def silent_sensors(self) -> set[str]:
        """The channels that are silent or frozen."""
        return self._sensors.frozen | set(filter(self.readings.is_silent, self._channels))

    @property
    def pulsing_gauges(self) -> list[str]:
        """The gauges whose pulses are learned."""
        return self._pulse_loss.monitored_gauges

    @property
    def count(self) -> LoadCycleCount:
        """The specimen's load cycles in the whole test."""
        return self._counter.count

    def observe(self, block: Block) -> Response:
        readings, sequencer, progress = self.readings, self.sequencer, self._start.progress
        torque_before = sequencer.step.torque_nm if sequencer else None
        self._read(block)
        revolutions = float(np.nan_to_num(readings.revolutions))
        if self.stopped:  # a stop is latched; the run-down counts if the test is resumed
            progress.revolutions += revolutions
            progress.off_revolutions += revolutions
            return Response()
        if sequencer:
            sequencer.update(readings)
        else:
            progress.revolutions += revolutions
            progress.estimated_revolutions += revolutions * readings.may_be_turning
        alarms = self._alarms(block)
        stop = self._alarm_stop(alarms) or self._planned_end(torque_before)
        self.stopped = stop is not None
        self._update_count(alarms)
        events = [*self._change_of_state(), *alarms]
        for level, _, message in events:
            if level != "stop":  # a stop is reported after the bench has been halted
                self._notify(level, message)
        due = readings.now_s - self._saved_s >= CHUNK_S - 1e-3
        self._saved_s = readings.now_s if due else self._saved_s
        return Response(
            self._rows(events),
            encode_checkpoint(progress) if due else None,
            stop,
            tuple(alarm.message for alarm in alarms if alarm.level == "warning"),
            tuple(self._snapshot_ranges(events)),
        )

    def finish(self) -> Response:
        if not self.stopped:
            if self._torque_loss.falling:
                self._counter.collapse(self.readings.torque_nm)
            self._counter.stop()
        ended = Alarm("state", "ended", f"ended after {self.count.revolutions:.0f} load cycles")
        torn = sorted(self.failed_gauges - self._gauges.failed)
        failures = list(self._failures("warning", dict.fromkeys(torn, AT_THE_END)))
        rows = self._rows([*failures, ended] if self.sequencer else failures)
        return Response(rows, encode_checkpoint(self._start.progress))

    def _read(self, block: Block) -> None:
        readings = self.readings
        torque_nm = readings.torque_nm if readings.torque_name else math.inf
        torque_nm = self.sequencer.step.torque_nm if self.sequencer else torque_nm
        cleaned = self._loads.clean(block, self._max_speed_rpm()) if self._loads else block
        now_s = block.newest_s(self._channels)
        gaps_s = self._loads.dropouts.gaps_s if self._loads else None
        self._pulses.read(cleaned, now_s, torque_nm, self._gauges.failed, gaps_s)
        readings.read(block, self._pulses)
        if self._loads:
            watched = self.pulsing_gauges if self._bench.protection.pulse_loss else ()
            self._loads.update(readings, self._gauges.failed, watched)

    def _max_speed_rpm(self) -> float:
        """A speed that is taken too low would make the engagements look like spikes."""
        planned = self.sequencer.speed_rpm if self.sequencer else DEFAULT_SPEED_RPM
        return float(np.fmax(planned, self.readings.recent_speed.median))

    def _alarms(self, block: Block) -> list[Alarm]:
        """The first stop gives the stop reason, so alarms that name a tooth come first."""
        readings, sequencer, gauges = self.readings, self.sequencer, self._gauges
        gauge_alarms = list(self._gauge_alarms(block))
        self._torque_loss.read(readings, sequencer)
        begun = bool(sequencer and sequencer.begun)
        dropouts = self._loads.dropouts if self._loads else None
        alarms = [
            *self._pulse_loss.check(readings, sequencer, gauges.failed, gauges.clipped, dropouts),
            *self._tooth_alarms(),
            *gauge_alarms,
            *(self._tolerance.check(readings) if self._tolerance else ()),
            *self._limits.check(readings, sequencer, gauges.peaks_um_m, self._torque_loss.fraction),
            *self._sensors.check(block, readings, gauges.max_range_um_m, running=begun),
        ]
        return alarms if self._alarm_stop(alarms) else [*alarms, *gauges.clipping(readings.now_s)]

    def _alarm_stop(self, alarms: list[Alarm]) -> Stop | None:
        if not (first := next((alarm for alarm in alarms if alarm.level == "stop"), None)):
            return None
        return Stop(TOOTH_FAILURE if first.key == TOOTH else LIMIT, first.message, alarm=True)

    def _update_count(self, alarms: list[Alarm]) -> None:
        readings, sequencer, loss = self.readings, self.sequencer, self._torque_loss
        falling = loss.falling or self._pulse_loss.load_lost
        if not falling and self._is_loaded():
            self._counter.recover(readings.now_s)
        torque_nm = readings.recent_torque.median if is_turning(readings, sequencer) else math.nan
        self._counter.update(readings.now_s, torque_nm, falling=falling or self._pulse_loss.falling)
        by_limit = any((alarm.level, alarm.key) == ("stop", TORQUE_LOSS) for alarm in alarms)
        if loss.collapsed or by_limit or self._pulse_loss.load_lost:
            self._counter.collapse(math.nan if self._pulse_loss.load_lost else readings.torque_nm)
        if self.stopped:
            self._counter.stop()

    def _is_loaded(self) -> bool:
        if self.sequencer:
            return self.sequencer.running
        if self.readings.torque_name:
            return self._torque_loss.fraction is not None
        return bool(self._pulse_loss.monitored_gauges)

    def _gauge_alarms(self, block: Block) -> Iterator[Alarm]:
        level = level_of(self._bench.limits.stop_on_failed_gauge)
        yield from self._failures(level, self._gauges.read(block, self.readings.now_s, self._loads))
        if self._loads:
            yield from self._loads.dropouts.warnings(self.readings.now_s)

    def _failures(self, level: str, causes: Mapping[str, str]) -> Iterator[Alarm]:
        for name, cause in causes.items():
            key = self._failure_key(name)
            yield Alarm(level, key, f"the gauge {name} {cause}; it is no longer used for any limit")

    def _failure_key(self, name: str) -> str:
        return f"{FAILED_GAUGE} {list(self._channels).index(name)}"

    def _tooth_alarms(self) -> Iterator[Alarm]:
        switches = self._bench.protection
        for alert in self._callbacks.tooth_alerts():
            on = switches.tooth_strain if alert.of_gauge else switches.tooth_vibration
            level, place = level_of(on and self._bench.condition.stop), alert.place
            if alert.in_pause:
                text = f"{alert.evidence} during the pause; check the gauge and {place}"
                yield Alarm("warning", "gauge", text)
            elif not alert.failed:
                yield Alarm("warning", "gauge", f"{alert.evidence}; {UNCONFIRMED}")
            elif (place, level) not in self._failing:
                self._failing.add((place, level))
                since = max(self._start.progress.revolutions - alert.revolutions_ago, 0)
                text = f"{place} is failing, first seen at revolution {since:.0f}: {alert.evidence}"
                yield Alarm(level, TOOTH, text)

    def _planned_end(self, torque_before: float | None) -> Stop | None:
        sequencer, programme = self.sequencer, self._bench.programme
        if not (sequencer and programme):
            return None
        for name, damage in self._callbacks.damages().items():
            if damage >= (programme.target_damage or np.inf) and name not in self.failed_gauges:
                return Stop("target_damage", f"{name} reached the target damage")
        # Enabling the drive automatically could start it with hands at the clutch.
        if (
            not (sequencer.end or self._start.loads_itself)
            and has_drive_enable(self._bench)
            and sequencer.step.torque_nm != torque_before
        ):
            torque, number = sequencer.step.torque_nm, sequencer.progress.step + 1
            return Stop("reload", f"step {number} is due: lock in {torque:g} N·m, then --resume")
        return sequencer.end

    def _change_of_state(self) -> Iterator[Alarm]:
        if self.stopped or not (sequencer := self.sequencer):
            return
        state, step = sequencer.state, sequencer.progress.step
        if (state, step) == self._last_state:
            return
        self._last_state = (state, step)
        if state == "waiting":
            itself = "; the simulated bench does that" if self._start.loads_itself else ""
            yield Alarm("state", "waiting", f"waiting: {sequencer.instruction}{itself}")
        else:  # analysis/outcome reads the state and the step back from this text
            yield Alarm("state", state, f"{state}, step {step + 1}")

    def _snapshot_ranges(self, events: list[Alarm]) -> Iterator[tuple[float, float]]:
        now_s, storage, sequencer = self.readings.now_s, self._bench.storage, self.sequencer
        for level, *_ in events:
            if level in ("stop", "warning"):
                yield now_s - storage.before_alarm_s, now_s + self._bench.limits.after_alarm_s
            elif level == "state" and sequencer and sequencer.running:
                length_s = min(_SNAPSHOT_REVOLUTIONS * 60 / sequencer.speed_rpm, 60)
                yield now_s, now_s + max(storage.snapshot_s, length_s)

    def _rows(self, events: list[Alarm]) -> dict[str, Any]:
        """A gauge that stayed at the end of its range failed when it got there."""
        at_rail = self._loads.dropouts.at_rail if self._loads else {}
        times_s = {self._failure_key(name): since_s for name, since_s in at_rail.items()}
        rows = [
            (times_s.get(event.key, self.readings.now_s), *(text.encode() for text in event))
            for event in events
        ]
        tables = {"events": np.array(rows, EVENT_ROW), "counts": self._counter.take_rows()}
        return {name: new for name, new in tables.items() if len(new)}
