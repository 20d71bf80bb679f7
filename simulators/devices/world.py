"""Runs the simulated bench in real time, so that simulated devices can sample it."""

import threading
import time
from collections.abc import Mapping

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.devices import NiDevice
from daq.clock import InstantClock
from simulators.bench import SimulatedBench
from simulators.physics.drive import RAMP_S

_AHEAD_S = 0.2
_SETTLING_S = 0.25  # the driver discards the samples of this time
_RANGES = {"range_um_m": 2e5, "range_m_s2": 2e4}  # wide, so that only the devices clip


class World:
    """The running simulation. It keeps the last `memory_s` of the true signals.

    The programme and the faults are timed from `restart`. With NI inputs they are timed from the
    next start of the sample clock, because a recorder may take seconds to get ready.
    """

    def __init__(
        self, bench: Bench, seed: int, rates: Mapping[str, float], memory_s: float
    ) -> None:
        channels = {
            name: sensor.model_copy(
                update={key: value for key, value in _RANGES.items() if hasattr(sensor, key)}
                | {"sample_rate_hz": rates[name]}
            )
            for name, sensor in bench.channels.items()
        }
        settings = bench.simulation.model_copy(update={"adc_bits": 24})
        ideal = bench.model_copy(update={"channels": channels, "simulation": settings})
        self._source, self._rates = SimulatedBench(ideal, seed, InstantClock()), dict(rates)
        self._source.ageing, self._source.drive.run_start_s = False, np.inf
        self._faults, self._blocks = bench.simulation.faults, self._source.blocks()
        self._rings = {n: np.zeros(round(r * memory_s) + 2, np.float32) for n, r in rates.items()}
        self._progress, self._computed_s = threading.Condition(), 0.0
        self._faults_start_s = np.inf
        self._has_sample_clock = any(
            isinstance(bench.devices.get(sensor.device), NiDevice) for sensor in channels.values()
        )
        self._awaits_clock = False
        self._elapsed_s: float | None = None  # programme time at the start of the run
        self._closing = threading.Event()
        self._advance()
        self._origin = time.perf_counter()
        self._thread = threading.Thread(target=self._run, name="simulated bench", daemon=True)
        self._thread.start()

    def now_s(self) -> float:
        """Return the simulation time."""
        return time.perf_counter() - self._origin

    def close(self) -> None:
        """Stop the bench."""
        self._closing.set()
        self._thread.join()

    def values(self, name: str, times_s: Floats) -> Floats:
        """Return a channel's true signal. The times must not be in the future."""
        rate, ring = self._rates[name], self._rings[name]
        with self._progress:
            last_s = float(times_s.max(initial=0)) + 1 / rate
            self._progress.wait_for(lambda: self._computed_s > last_s or self._closing.is_set(), 10)
            indices = np.rint(np.maximum(times_s, 0) * rate).astype(np.int64) % len(ring)
            return ring[indices].astype(float)

    def shaft(self) -> dict[str, float]:
        """Return the present torque and speed, for sensor inputs that no channel uses."""
        with self._progress:
            drive, now = self._source.drive, np.array([self.now_s()])
            torque = drive.loop_torque_nm(now, drive.revolutions(now))[0]
            speed = drive.shaft_speed_rpm(now)[0]
            return {"torque": float(torque), "speed": float(speed)}

    def restart(self, elapsed_s: float = 0.0) -> None:
        """Restart the programme at its time `elapsed_s`, and restart the timing of the faults."""
        with self._progress:
            self._source.drive.restart(self._computed_s, elapsed_s)
            self._awaits_clock, self._elapsed_s = self._has_sample_clock, elapsed_s
            self._faults_start_s = np.inf if self._awaits_clock else self._computed_s

    def begin(self) -> None:
        """Mark the run's time 0. The specimen ages from now on, and not while sensors settle."""
        with self._progress:
            if self._elapsed_s is not None and not self._source.ageing:
                ahead_s = self._computed_s - self.now_s()
                self._source.drive.restart(self._computed_s, self._elapsed_s + max(ahead_s, 0))
                self._source.drive.run_start_s = self._computed_s - ahead_s - self._elapsed_s
                self._source.age_specimen(self._elapsed_s)
                self._source.ageing = True

    def acquisition_started(self) -> float:
        """Record that the sample clock starts now, and return the simulation time."""
        with self._progress:
            now_s = self.now_s()
            if self._awaits_clock:
                self._awaits_clock, self._faults_start_s = False, now_s + _SETTLING_S
                if self._elapsed_s is not None:
                    self._source.drive.restart(self._computed_s, self._elapsed_s)
            return now_s

    def hold(self, torque_nm: float, speed_rpm: float) -> None:
        """Ramp to a torque and speed, and hold them. Return when they are reached."""
        with self._progress:
            self._source.drive.hold(self._computed_s, torque_nm, speed_rpm)
            reached_s, self._elapsed_s = self._computed_s + RAMP_S + 0.1, None
        time.sleep(max(reached_s - self.now_s(), 0))

    def fault_since(self, device: str, kind: str) -> float | None:
        """Return the start time of the device's active fault of this kind, or None."""
        elapsed = self.now_s() - self._faults_start_s
        for fault in self._faults:
            # A fault at 0 s is active from the start, even before a recording.
            begun = fault.at_s == 0 or elapsed >= fault.at_s
            active = begun and elapsed < fault.at_s + fault.duration_s
            if active and (fault.device, fault.kind) == (device, kind):
                return self._faults_start_s + fault.at_s if fault.at_s else 0.0
        return None

    def has_fault(self, device: str, kind: str) -> bool:
        """Whether the device has this fault now."""
        return self.fault_since(device, kind) is not None

    def _run(self) -> None:
        while not self._closing.wait(max(self._computed_s - _AHEAD_S - self.now_s(), 0)):
            self._advance()

    def _advance(self) -> None:
        with self._progress:
            block = next(self._blocks)
            for name, samples in block.samples.items():
                ring = self._rings[name]
                ring[np.arange(samples.start, samples.end) % len(ring)] = samples.values
            self._computed_s = block.end_s
            self._progress.notify_all()
