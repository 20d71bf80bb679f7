"""A bench whose sensors follow a script, recorded through `record_run` as fast as it can go."""

import threading
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from daq.blocks import Block, Channel, Samples
from daq.readers.open import open_run
from daq.storage.background import BackgroundWriter
from daq.storage.run_writer import RunWriter
from gearbench.recording import session
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.sources import OpenSource
from tests.helpers.support import make_bench, ni_gauge, steps

RATE_HZ, BLOCKS_PER_S = 3000, 20  # four samples to a tooth; blocks as the drivers cut them
TORQUE_NM, SPEED_RPM, PULSE_UM_M = 400, 1500, 1500
STOP_LINE = "cDAQ1Mod4/port0/line4"
SENSORS = {
    "root_1": ni_gauge(0),
    "root_2": ni_gauge(1, face_position_mm=6.0),
    "opposite": ni_gauge(2, tooth=16),
    "torque": {"kind": "torque", "range_nm": 2000},
    "angle": {"kind": "angle"},
    "vibration": {"kind": "vibration"},
    "oil": {"kind": "oil_temperature"},
}


def scripted_bench(sensors, changes=None):
    """A bench file with some of SENSORS, a stop line and no limits."""
    channels = {name: SENSORS[name] | {"sample_rate_hz": RATE_HZ} for name in sensors.split()}
    devices = {"daq": {"driver": "nidaqmx", "stop_line": STOP_LINE}}
    plain = {"channels": channels, "devices": devices, "limits": {"after_alarm_s": 0.2}}
    return make_bench(plain | steps((TORQUE_NM, 999)) | (changes or {}))


def from_then_on(time_s, change):
    """A script for one signal: `change` gets its values and times, or is the new value."""
    return lambda values, times: np.where(
        times >= time_s, change(values, times) if callable(change) else change, values
    )


class ScriptedBench:
    """A sound bench, but for `script`, which alters a channel or the "rpm".

    `events` are called, by their time, before the block that holds it is delivered. `now_s` is
    the end of the newest block, and `log` has that time for each halt and for the two ends of the
    recording. A real-time run has a disk that is always done before the next block.
    """

    simulated = True

    def __init__(self, bench, script=None, events=None, seconds=30):
        self.bench, self.script, self.events = bench, script or {}, dict(events or {})
        self.channels = {
            name: Channel(name, sensor.unit, RATE_HZ, 0.01, -sensor.span, sensor.span)
            for name, sensor in bench.channels.items()
        }
        self.seconds, self.now_s, self.log, self.said = seconds, 0.0, [], []
        self.shared = self.queue = None
        self._random = np.random.default_rng(1)
        self._turns = 1 / 240  # so that no sample lies on the edge of a tooth

    def take_warnings(self):
        said, self.said = self.said, []
        return said

    def halt(self):
        self.log.append(("halt", self.now_s))

    def blocks(self):
        size = RATE_HZ // BLOCKS_PER_S
        try:
            for first in range(0, round(self.seconds * RATE_HZ), size):
                self._wait_for_the_disk()
                self.now_s = (first + size) / RATE_HZ
                for time_s in [time_s for time_s in self.events if time_s < self.now_s]:
                    self.events.pop(time_s)(self)
                signals = self._signals(np.arange(first, first + size) / RATE_HZ)
                yield Block({n: Samples(first, signals[n]) for n in self.channels}, self.now_s)
        finally:
            self.log.append(("source closed", self.now_s))

    def record(self, folder, monkeypatch, plan=None, **opened):
        """Why the run stopped. `plan` and `opened` add to RecordingPlan and OpenSource."""

        def keep(name, kind):
            return lambda *arguments: (
                vars(self).update({name: kind(*arguments)}) or vars(self)[name]
            )

        def close(writer, stop, original=RunWriter.close):
            self.log.append(("run closed", self.now_s))
            original(writer, stop)

        self.folder = folder
        source = OpenSource(self, "a script", False, halt=self.halt, loads_itself=False)
        with monkeypatch.context() as patch:
            patch.setattr(session, "SharedState", keep("shared", session.SharedState))
            patch.setattr(session, "BackgroundWriter", keep("queue", BackgroundWriter))
            patch.setattr(session, "awake", lambda simulated: nullcontext())
            patch.setattr(RunWriter, "close", close)
            plan = RecordingPlan(self.bench, folder, **plan or {})
            return session.record_run(plan, replace(source, **opened))

    @property
    def run(self):
        return open_run(self.folder)

    def _wait_for_the_disk(self):
        if self.queue:
            self.queue._put((written := threading.Event()).set)
            while self.queue._thread.is_alive() and not written.wait(0.01):
                pass

    def _signals(self, times):
        def scripted(name, values):
            return self.script.get(name, lambda *_: values)(values, times)

        rpm = scripted("rpm", np.full(len(times), float(SPEED_RPM)))
        turns = self._turns + np.cumsum(rpm) / 60 / RATE_HZ
        self._turns, teeth = turns[-1], turns % 1 * 30
        sound = {"torque": TORQUE_NM, "oil": 60, "vibration": 30 * np.sin(2 * np.pi * teeth + 0.3)}
        for name, tooth in (("root_1", 1), ("root_2", 1), ("opposite", 16)):
            sound[name] = PULSE_UM_M * np.maximum(1 - np.abs(teeth - tooth) ** 2, 0)
        signals = {n: sound[n] + self._random.normal(size=len(times)) for n in sound}
        signals["angle"] = turns % 1 * 360
        return {name: scripted(name, values) for name, values in signals.items()}
