"""The observer that decides whether a test goes on."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.supervision.checkpoint import encode_checkpoint
from analysis.supervision.counts import COUNT_ROW, LoadCycleCount, LoadCycleCounter
from analysis.supervision.gauges import TOOTH, GaugeMonitor
from analysis.supervision.limits import TORQUE_LOSS, AnalysisCallbacks, LimitMonitor
from analysis.supervision.programme import ProgrammeProgress, StepSequencer
from analysis.supervision.pulse_loss import PulseLoss
from analysis.supervision.pulses import PulseCounter
from analysis.supervision.readings import Readings
from analysis.supervision.sensors import SensorMonitor
from analysis.supervision.tolerance import ToleranceMonitor
from analysis.supervision.torque_loss import TorqueLoss, is_turning
from bench_config.schema.bench import Bench
from bench_config.schema.channels import TorqueSensor
from bench_config.schema.devices import NiDevice
from daq.alarms.alarm import Alarm, level_of
from daq.blocks import Block, Channel
from daq.interfaces import Response, Stop
from daq.storage.layout import CHUNK_S, EVENT_ROW, FAILED_GAUGE

TOOTH_FAILURE, LIMIT = "tooth_failure", "limit"
_TORQUE_SLACK = 0.002  # of the sensor's range
_SNAPSHOT_TURNS = 20


@dataclass(frozen=True)
class StartState:
    """Where a recording takes up its test, and whether the bench follows the steps by itself."""

    time_s: float = 0.0
    progress: ProgrammeProgress = field(default_factory=ProgrammeProgress)
    loads_itself: bool = False
    failed_gauges: tuple[str, ...] = ()
    collapse: LoadCycleCount | None = None  # of the load, if the run ended with one


def sequencer_of(bench: Bench, start: StartState) -> StepSequencer | None:
    """What follows the bench's programme, if it has one."""
    if not bench.programme:
        return None
    slack_nm = _TORQUE_SLACK * sum(s.range_nm for s in bench.sensors(TorqueSensor).values())
    return StepSequencer(bench.programme, start.progress, slack_nm, loads_itself=start.loads_itself)


def has_stop_line(bench: Bench) -> bool:
    """Whether a recording enables the drive."""
    return any(isinstance(each, NiDevice) and each.stop_line for each in bench.devices.values())


class Supervisor:
    """Its events are a level and a text, which it stores and passes to `tell`."""

    name = "supervisor"
    tables: Mapping[str, np.dtype[Any]] = {"events": EVENT_ROW, "counts": COUNT_ROW}

    def __init__(
        self,
        bench: Bench,
        channels: Mapping[str, Channel],
        start: StartState,
        fatigue: AnalysisCallbacks,
        tell: Callable[[str, str], None],
    ) -> None:
        self._bench, self._start, self._fatigue, self._tell = bench, start, fatigue, tell
        self.meters = Readings(bench, channels, start.time_s)
        self._gauges = GaugeMonitor(bench, channels, start.time_s, start.failed_gauges)
        self._sensors = SensorMonitor(bench, start.time_s)
        self._limits = LimitMonitor(bench, channels, fatigue)
        self.follower = sequencer_of(bench, start)
        self._pulses = PulseCounter(bench, channels, fatigue.um_m_per_nm)
        self._pulse_loss = PulseLoss(bench, self._pulses.gauges)
        self._torque_loss = TorqueLoss(bench)
        self._tolerance = self.follower and ToleranceMonitor(
            self.follower, loads_itself=start.loads_itself
        )
        self._counter = LoadCycleCounter(start.progress, start.time_s, start.collapse)
        self._channels = channels
        self._failing: set[tuple[str, str]] = set()
        self._told: tuple[str, int] | None = None
        self._saved_s, self.stopped = start.time_s, False

    @property
    def unwatched(self) -> list[str]:
        """The limits for which the bench has no sensor."""
        return self._limits.unwatched(self.meters)

    @property
    def standing(self) -> set[str]:
        """The messages of the alarms whose cause is still there."""
        of_the_step = self._tolerance.standing if self._tolerance else set()
        return {*self._limits.standing.values(), *of_the_step}

    @property
    def failed_gauges(self) -> set[str]:
        """Those on which no limit relies any more."""
        return self._gauges.failed

    @property
    def silent_sensors(self) -> set[str]:
        """Those that send nothing, or nothing new."""
        return self._sensors.frozen | set(filter(self.meters.is_silent, self._channels))

    @property
    def pulsing_gauges(self) -> list[str]:
        """Those whose usual pulses are known."""
        return self._pulse_loss.watched

    @property
    def count(self) -> LoadCycleCount:
        """The specimen's load cycles in the whole test."""
        return self._counter.count

    def observe(self, block: Block) -> Response:
        meters, follower, progress = self.meters, self.follower, self._start.progress
        torque_before = follower.step.torque_nm if follower else None
        self._read(block)
        if self.stopped:  # the stop is latched; the shaft's last turns count if the test is resumed
            progress.revolutions += (turns := float(np.nan_to_num(meters.turns)))
            progress.off_revolutions += turns
            return Response()
        if follower:
            follower.follow(meters)
        else:
            progress.revolutions += (turns := float(np.nan_to_num(meters.turns)))
            progress.reckoned_revolutions += turns * meters.may_be_turning
        alarms = self._alarms(block)
        stop = self._alarm_stop(alarms) or self._planned_end(torque_before)
        self.stopped = stop is not None
        self._count(alarms)
        events = [*self._change_of_state(), *alarms]
        for level, _, message in events:
            if level != "stop":  # that is told once the bench has been halted
                self._tell(level, message)
        due = meters.now_s - self._saved_s >= CHUNK_S - 1e-3
        self._saved_s = meters.now_s if due else self._saved_s
        return Response(
            self._rows(events),
            encode_checkpoint(progress) if due else None,
            stop,
            tuple(alarm.message for alarm in alarms if alarm.level == "warning"),
            tuple(self._to_keep(events)),
        )

    def finish(self) -> Response:
        if not self.stopped:
            if self._torque_loss.falling:
                self._counter.collapse(self.meters.torque_nm)
            self._counter.stop()
        ended = Alarm("state", "ended", f"ended after {self.count.revolutions:.0f} load cycles")
        rows = self._rows([ended] if self.follower else [])
        return Response(rows, encode_checkpoint(self._start.progress))

    def _read(self, block: Block) -> None:
        meters = self.meters
        torque_nm = meters.torque_nm if meters.torque_name else math.inf
        torque_nm = self.follower.step.torque_nm if self.follower else torque_nm
        self._pulses.read(block, block.newest_s(self._channels), torque_nm, self._gauges.failed)
        meters.read(block, self._pulses)

    def _alarms(self, block: Block) -> list[Alarm]:
        """The first stop among them gives the reason, so one that names a tooth comes first."""
        meters, follower, gauges = self.meters, self.follower, self._gauges
        of_gauges = list(self._failed_gauges(block))
        self._torque_loss.read(meters, follower)
        begun = bool(follower and follower.begun)
        alarms = [
            *self._pulse_loss.check(meters, follower, gauges.failed, gauges.clipped),
            *self._teeth(),
            *of_gauges,
            *(self._tolerance.check(meters) if self._tolerance else ()),
            *self._limits.check(meters, follower, gauges.peaks_um_m, self._torque_loss.share),
            *self._sensors.check(block, meters, gauges.swing_um_m, running=begun),
        ]
        return alarms if self._alarm_stop(alarms) else [*alarms, *gauges.clipping(meters.now_s)]

    def _alarm_stop(self, alarms: list[Alarm]) -> Stop | None:
        if not (first := next((alarm for alarm in alarms if alarm.level == "stop"), None)):
            return None
        return Stop(TOOTH_FAILURE if first.key == TOOTH else LIMIT, first.message, alarm=True)

    def _count(self, alarms: list[Alarm]) -> None:
        meters, follower, loss = self.meters, self.follower, self._torque_loss
        falling = loss.falling or self._pulse_loss.load_lost
        if not falling and self._is_loaded():
            self._counter.recover(meters.now_s)
        torque_nm = meters.recent_torque.median if is_turning(meters, follower) else math.nan
        self._counter.follow(meters.now_s, torque_nm, falling=falling or self._pulse_loss.falling)
        by_limit = any((alarm.level, alarm.key) == ("stop", TORQUE_LOSS) for alarm in alarms)
        if loss.collapsed or by_limit or self._pulse_loss.load_lost:
            self._counter.collapse(math.nan if self._pulse_loss.load_lost else meters.torque_nm)
        if self.stopped:
            self._counter.stop()

    def _is_loaded(self) -> bool:
        if self.follower:
            return self.follower.running
        if self.meters.torque_name:
            return self._torque_loss.share is not None
        return bool(self._pulse_loss.watched)

    def _failed_gauges(self, block: Block) -> Iterator[Alarm]:
        level = level_of(self._bench.limits.stop_on_failed_gauge)
        for name, how in self._gauges.read(block, self.meters.now_s).items():
            key = f"{FAILED_GAUGE} {list(self._channels).index(name)}"
            yield Alarm(level, key, f"the gauge {name} {how}, and no limit relies on it now")

    def _teeth(self) -> Iterator[Alarm]:
        switches = self._bench.protection
        for failed, place, turns_ago, evidence, of_gauge in self._fatigue.signs():
            on = switches.tooth_strain if of_gauge else switches.tooth_vibration
            level = level_of(on and self._bench.condition.stop)
            if not failed:
                yield Alarm(
                    "warning", "gauge", f"{evidence}; nothing confirms it, so it may be the gauge"
                )
            elif (place, level) not in self._failing:
                self._failing.add((place, level))
                since = max(self._start.progress.revolutions - turns_ago, 0)
                text = f"{place} is failing, first seen at revolution {since:.0f}: {evidence}"
                yield Alarm(level, TOOTH, text)

    def _planned_end(self, torque_before: float | None) -> Stop | None:
        follower, programme = self.follower, self._bench.programme
        if not (follower and programme):
            return None
        for name, damage in self._fatigue.damages().items():
            if damage >= (programme.target_damage or np.inf) and name not in self._gauges.failed:
                return Stop("target_damage", f"{name} reached the target damage")
        # A line that rose again by itself could start the motor with hands at the clutch.
        if (
            not (follower.end or self._start.loads_itself)
            and has_stop_line(self._bench)
            and follower.step.torque_nm != torque_before
        ):
            torque, number = follower.step.torque_nm, follower.progress.step + 1
            return Stop("reload", f"step {number} is due: lock in {torque:g} N·m, then --resume")
        return follower.end

    def _change_of_state(self) -> Iterator[Alarm]:
        follower = self.follower
        if not follower or self.stopped or self._told == (follower.state, follower.progress.step):
            return
        self._told = (follower.state, follower.progress.step)
        if follower.state == "waiting":
            itself = "; the simulated bench does that" if self._start.loads_itself else ""
            yield Alarm("state", "waiting", f"waiting: {follower.task}{itself}")
        else:
            yield Alarm("state", follower.state, f"{follower.state}, step {self._told[1] + 1}")

    def _to_keep(self, events: list[Alarm]) -> Iterator[tuple[float, float]]:
        now_s, storage, follower = self.meters.now_s, self._bench.storage, self.follower
        for level, *_ in events:
            if level in ("stop", "warning"):
                yield now_s - storage.before_alarm_s, now_s + self._bench.limits.after_alarm_s
            elif level == "state" and follower and follower.running:
                turns_s = min(_SNAPSHOT_TURNS * 60 / follower.speed_rpm, 60)
                yield now_s, now_s + max(storage.snapshot_s, turns_s)

    def _rows(self, events: list[Alarm]) -> dict[str, Any]:
        rows = [(self.meters.now_s, *(text.encode() for text in event)) for event in events]
        tables = {"events": np.array(rows, EVENT_ROW), "counts": self._counter.take_rows()}
        return {name: new for name, new in tables.items() if len(new)}
