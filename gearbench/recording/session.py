"""One recording, from the bench file to the closed run."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from analysis.live.observer import LiveAnalysis
from analysis.live.protection_log import ProtectionLog
from analysis.supervision.active_protections import SensorConditions, protection
from analysis.supervision.limits import AnalysisCallbacks
from analysis.supervision.supervisor import StartState, Supervisor
from bench_config.common.formatting import duration, listed, significant
from daq.alarms.alarm_command import AlarmCommand
from daq.errors import DeviceError
from daq.interfaces import Stop
from daq.recorder import DEVICE_FAILED, PlannedEnd, record
from daq.sources.resume import ResumedSource
from daq.storage.background import BackgroundWriter
from daq.storage.layout import RunHeader
from daq.storage.run_writer import RunWriter, expected_bytes, free_bytes
from daq.storage.snapshots import channels_to_thin
from gearbench import __version__
from gearbench.presentation.common.terminal import progress, say
from gearbench.presentation.recordings import protection as protection_view
from gearbench.recording.console import Console
from gearbench.recording.host import awake, stop_requests
from gearbench.recording.operator import OperatorNotifier
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.publisher import Publisher, protection_status
from gearbench.recording.sources import OpenSource
from gearbench.service.address import Address
from gearbench.service.messages import Status
from gearbench.service.plots import stored_events
from gearbench.service.state import SharedState

_DAY_S = 86400.0


def record_run(plan: RecordingPlan, opened: OpenSource, address: Address | None = None) -> Stop:
    """Record until the plan, a limit, a failure or the operator ends the run.

    With an `address`, the live service runs there meanwhile.
    """
    earlier = plan.resumption
    source = ResumedSource(opened.source, earlier.point) if earlier else opened.source
    header, command = _header(plan, opened), AlarmCommand(plan.bench, plan.folder)
    rates_hz = {name: channel.rate_hz for name, channel in source.channels.items()}
    sensors = SensorConditions(rates_hz, earlier.run.failed_gauges_s if earlier else ())
    _announce(plan, opened, header)
    for line in protection_view.lines(plan.bench, protection(plan.bench, sensors)):
        say(line)
    state = _shared_state(plan, header, sensors)
    with (
        stop_requests(state.stop_asked),
        _serving(address, state, plan),
        progress() as report,
        awake(source.simulated),
        closing(Console(report)) as console,
    ):
        with closing(command):
            operator = OperatorNotifier(plan.start_s + plan.expected_s, console, state, command)
            stop = _record(plan, replace(opened, source=source), header, operator)
        for failure in command.failures():
            console.warn(failure)
    return stop


def _record(
    plan: RecordingPlan, opened: OpenSource, header: RunHeader, operator: OperatorNotifier
) -> Stop:
    bench, earlier, source, warn = plan.bench, plan.resumption, opened.source, operator.warn
    analysis = LiveAnalysis(bench, source.channels, earlier.run if earlier else None)
    failed = tuple(earlier.run.failed_gauges_s) if earlier else ()
    collapse = earlier.collapse if earlier else None
    start = StartState(plan.start_s, replace(plan.progress), opened.loads_itself, failed, collapse)
    callbacks = AnalysisCallbacks(
        analysis.mpa_per_um_m, analysis.damages, analysis.take_alerts, analysis.um_m_per_nm
    )
    supervisor = Supervisor(bench, source.channels, start, callbacks, operator.report_event)
    operator.now_s = lambda: supervisor.readings.now_s
    protections = ProtectionLog(bench, source.channels, supervisor, analysis)
    publisher = Publisher(plan, opened, operator, supervisor, analysis, protections)

    def halt(stop: Stop) -> None:
        try:
            opened.halt()
        finally:
            operator.report_stop(stop)
            publisher.halted(stop)

    observers = (supervisor, operator, protections, publisher, analysis)  # the slowest last
    point = earlier.point if earlier else None
    writer = RunWriter(plan.folder, header, observers, storage=bench.storage, resume_point=point)
    for warning in _warnings(plan, opened, supervisor.unmonitored_limits):
        writer.add_warning(warning)
        warn(warning)
    sequencer, by_the_count = supervisor.sequencer, plan.end(loads_itself=False)
    end = PlannedEnd(
        *plan.end(loads_itself=opened.loads_itself),
        halt,
        bench.limits.after_alarm_s,
        lambda: by_the_count if sequencer and sequencer.behind else None,
    )
    queued = BackgroundWriter(writer, warn) if opened.real_time else writer
    if operator.state.stop_asked.is_set():  # the drive must not be enabled after that
        opened.halt()
    try:
        stop = record(source, queued, observers, end, warn)
    except DeviceError as error:
        operator.state.log("stop", str(error), operator.now_s(), alarm=True)
        publisher.ended(Stop(DEVICE_FAILED, str(error)))
        raise
    publisher.ended(stop)
    return stop


def _shared_state(plan: RecordingPlan, header: RunHeader, sensors: SensorConditions) -> SharedState:
    protections = protection(plan.bench, replace(sensors, with_baseline=(), pulsing=()))
    status = Status(
        state="starting",
        run=_absolute(plan.folder),
        specimen=header.specimen,
        bench=plan.bench.name,
        bench_file=_absolute(plan.bench.origin),
        simulated=header.simulated,
        started_utc=header.started_utc,
        recorded_s=plan.start_s,
        damage_limit=plan.bench.analysis.damage_limit,
        protection=protection_status(protections),
    )
    bytes_per_day = expected_bytes(header.channels, header.thinned, plan.bench.storage, _DAY_S)
    state = SharedState(status, bytes_per_day / _DAY_S)
    for time_s, level, text in stored_events(plan.resumption.run) if plan.resumption else ():
        state.log(level, text, time_s)
    return state


def _absolute(path: Path | str) -> str:
    return str(Path(path).resolve()).encode("utf-8", "replace").decode()


def _serving(
    address: Address | None, state: SharedState, plan: RecordingPlan
) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from gearbench.service.server import serving

    return serving(address, state, plan.folder)


def _header(plan: RecordingPlan, opened: OpenSource) -> RunHeader:
    bench, channels = plan.bench, opened.source.channels
    if earlier := plan.resumption:
        return replace(earlier.run.header, bench_text=bench.text, software_version=__version__)
    endurance = (plan.storage or bench.storage.mode) == "endurance"
    return RunHeader(
        bench_text=bench.text,
        specimen=plan.specimen,
        started_utc=datetime.now(UTC).isoformat(timespec="seconds"),
        software_version=__version__,
        simulated=opened.source.simulated,
        channels=channels,
        calibration_json=opened.calibration_json,
        source=opened.description,
        thinned=channels_to_thin(bench, channels) if endurance else (),
    )


def _warnings(plan: RecordingPlan, opened: OpenSource, unmonitored: list[str]) -> Iterator[str]:
    if earlier := plan.resumption:
        yield f"the run was {earlier.pause}, and resumed at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
        yield from earlier.warnings
    yield from plan.warnings
    yield from opened.warnings
    if unmonitored:
        yield f"there is no sensor for {listed(unmonitored)}"


def _announce(plan: RecordingPlan, opened: OpenSource, header: RunHeader) -> None:
    channels, seconds = opened.source.channels, plan.expected_s
    say(f"Recording {opened.description}")
    asked = {name: sensor.sample_rate_hz for name, sensor in plan.bench.channels.items()}
    for rate in {c.rate_hz for n, c in channels.items() if not math.isclose(c.rate_hz, asked[n])}:
        names = [name for name, channel in channels.items() if channel.rate_hz == rate]
        say(f"The nearest rate for {listed(names)} is {rate:.6g} samples/s.")
    if seconds == math.inf:
        say(f"Into {plan.folder}, with no planned end. Press Ctrl-C to stop cleanly.")
        return
    size = expected_bytes(channels, header.thinned, plan.bench.storage, seconds)
    say(
        f"Into {plan.folder}: {duration(seconds)}, about {significant(size / 1e9, 2)} GB in "
        f"{header.storage} storage. Press Ctrl-C to stop cleanly."
    )
    if size > (room := free_bytes(plan.folder)):
        say(f"Warning: the disk has room for {room / 1e9:.1f} GB; the run will stop there.")
