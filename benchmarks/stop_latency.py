"""From the cause of a stop until the drive is disabled, by the wall clock, on simulated devices.

python run.py benchmark stop_latency [TRIALS]
"""

import io
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from gearbench.recording.plan import RecordingPlan
from gearbench.recording.session import record_run
from gearbench.recording.sources import hardware_source
from simulators.devices.ni_modules import NiError
from tests.helpers.support import make_bench, on_simulated_devices, steps

TARGET_MS, TORQUE_NM, SPEED_RPM = 250, 400, 1500
GAUGES = ("root_1", "root_2", "root_3", "root_4")
LONGEST_S, LOOK_BACK_S = 10.0, 2.0


class Cause(NamedTuple):
    """`changes` makes changes to the bench file, or `act` does something to the running rig.

    The time counts from the first true signal that `shows` the cause, plus `delay_s`. Without
    that it counts from the act, and without an act from the planned end.
    """

    name: str
    words: str  # of the stop's message
    changes: Callable = lambda at_s: {}
    act: Callable | None = None
    shows: Callable | None = None
    delay_s: float = 0.0


def go_to(torque_nm, speed_rpm=SPEED_RPM):
    return lambda rig: rig.world.hold(torque_nm, speed_rpm)


def spoil_reading(rig):
    def fail(*_):
        raise NiError(-50405, "No transfer is in progress.")

    rig.servers["daq"].chassis.read = fail


def fracture(at_s):
    onset = {"onset_revolutions": at_s * SPEED_RPM / 60, "onset_scatter": 0}
    return {"simulation.crack": onset | {"growth_revolutions": 1}}


CAUSES = [
    Cause(
        "Strain limit",
        "max_strain_um_m",
        lambda at_s: {"limits.max_strain_um_m": 3000},
        go_to(900),
        lambda true: np.max([true(name) for name in GAUGES], axis=0) > 3000,
    ),
    Cause(
        "Torque limit, serial sensor",
        "max_torque_nm",
        lambda at_s: {"limits.max_torque_nm": 600},
        go_to(900),
        lambda true: true("torque") > 600,
    ),
    Cause(
        "Torque loss, after its delay of 0.5 s",
        "max_torque_loss",
        lambda at_s: {"protection.pulse_loss": False},
        go_to(0.6 * TORQUE_NM),
        lambda true: true("torque") < 0.8 * TORQUE_NM,
        0.5,
    ),
    Cause(
        "Fracture of a gauged tooth",
        "collapsed",
        fracture,
        shows=lambda true: true("torque") < 0.98 * TORQUE_NM,
    ),
    Cause("End of `--duration`", "requested time"),
    Cause("Ctrl-C", "by the operator", act=lambda rig: signal.raise_signal(signal.SIGINT)),
    Cause("Failing read", "cannot be reached", act=spoil_reading),
]


def latency_s(cause, at_s):
    """Of one run of the default preset, with the cause `at_s` after the start."""
    plain = {"devices.daq.stop_line": "cDAQ1Mod4/port0/line4", "limits": {"after_alarm_s": 0.2}}
    bench = make_bench(steps((TORQUE_NM, 99)) | plain | cause.changes(at_s))
    with (
        tempfile.TemporaryDirectory() as name,
        on_simulated_devices(bench, enable=True) as (live, rig),
        redirect_stderr(io.StringIO()),
    ):
        world, levels = rig.world, rig.servers["daq"].chassis.line_levels
        ended, acted_s = threading.Event(), []

        def act():
            while len(levels) < 2 and not ended.wait(0.01):
                pass
            if cause.act and not ended.wait(at_s):
                acted_s.append(world.now_s())
                cause.act(rig)

        (acting := threading.Thread(target=act)).start()
        try:
            duration_s = LONGEST_S if cause.act or cause.shows else at_s
            stop = record_run(
                RecordingPlan(bench, Path(name), "", duration_s), hardware_source(bench, live)
            )
        finally:
            ended.set()
            acting.join()
        if cause.words not in stop.message:
            sys.exit(f"{cause.name}: the run ended otherwise: {stop.message}")
        dropped_s = levels[2][0]
        if cause.shows:
            times_s = np.arange(dropped_s - LOOK_BACK_S, dropped_s, 2e-5)
            shown = cause.shows(lambda channel: world.values(channel, times_s))
            return dropped_s - times_s[shown][0] - cause.delay_s
        started_s = world.now_s() - live.ni.link.run_time_s(time.perf_counter())
        return dropped_s - (acted_s[0] if cause.act else started_s + at_s)


def main():
    trials, longest_ms = int(sys.argv[1]) if len(sys.argv) > 1 else 10, 0.0
    print("| Cause | Trials | Median, ms | Longest, ms | Target, ms |\n|---|---|---|---|---|")
    for cause in CAUSES:
        found = 1000 * np.array([latency_s(cause, at_s) for at_s in np.linspace(2, 2.49, trials)])
        figures = f"{trials} | {np.median(found):.0f} | {found.max():.0f} | {TARGET_MS}"
        print(f"| {cause.name} | {figures} |", flush=True)
        longest_ms = max(longest_ms, found.max())
    return int(longest_ms > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
