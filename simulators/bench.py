"""The simulated bench as a Source."""

from collections.abc import Generator
from itertools import count

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from daq.blocks import Block, Samples, samples_before
from daq.clock import Clock
from simulators.physics.drive import SimulatedDrive
from simulators.physics.mesh import GearMesh
from simulators.physics.sensors import SimulatedSensor
from simulators.physics.specimen import SimulatedSpecimen

BLOCKS_PER_S = 10


class SimulatedBench:
    """Runs a specimen through the programme. The samples depend on the seed, not on the clock.

    Cracks and pitting grow only while `ageing` is true, and not under reversed torque.
    """

    simulated = True

    def __init__(self, bench: Bench, seed: int, clock: Clock, elapsed_s: float = 0.0) -> None:
        if bench.programme is None or not bench.channels:
            raise InputError(
                f"{bench.origin}: a recording needs [programme] and at least one "
                "[channels.NAME]; `gearbench init` writes a complete file"
            )
        if seed < 0:
            raise InputError(f"the seed is {seed}; it must not be negative")
        self._clock = clock
        self.drive = SimulatedDrive(bench.programme, bench.simulation, elapsed_s)
        self._now_s = 0.0
        self.specimen = SimulatedSpecimen(bench, np.random.default_rng([seed, 0, 1]))
        self.ageing, self._programme = True, bench.programme
        self.age_specimen(elapsed_s)
        self._mesh = GearMesh(bench, self.drive, self.specimen, np.random.default_rng([seed]))
        self._sensors = {name: SimulatedSensor(name, bench, seed) for name in bench.channels}
        self.channels = {name: sensor.channel for name, sensor in self._sensors.items()}

    def age_specimen(self, elapsed_s: float) -> None:
        """Apply the first `elapsed_s` of the programme's loads to the specimen."""
        elapsed_s = min(elapsed_s, max(self.drive.reversal_s - self.drive.run_start_s, 0))
        for step, seconds in self._programme.schedule():
            before_s, elapsed_s = min(seconds, elapsed_s), max(elapsed_s - seconds, 0)
            self.specimen.run(before_s * self._programme.speed_of(step) / 60, step.torque_nm)

    def take_warnings(self) -> tuple[str, ...]:
        """Return no warnings, because there is no device that could fail."""
        return ()

    def halt(self) -> None:
        """Stop the motor. The torque stays locked in."""
        self.drive.hold(self._now_s, float(self.drive.torque_nm(np.array([self._now_s]))[0]), 0.0)

    def blocks(self) -> Generator[Block, None, None]:
        """Yield blocks without end, each at the time of its last sample."""
        origin_s = None
        for number in count():
            block = self._block(number / BLOCKS_PER_S, (number + 1) / BLOCKS_PER_S)
            if origin_s is None:  # the compile time in the first block does not count
                origin_s = self._clock.now_s()
            self._clock.sleep_until(origin_s + block.end_s)
            yield block

    def _block(self, start_s: float, end_s: float) -> Block:
        history, samples = self._mesh.advance(end_s), {}
        for name, sensor in self._sensors.items():
            rate = sensor.channel.rate_hz
            first, end = samples_before(start_s, rate), samples_before(end_s, rate)
            values = sensor.read(np.arange(first, end) / rate, self.drive, history)
            samples[name] = Samples(first, values)
        self.drive.warm_oil(start_s, end_s - start_s)
        self._now_s = end_s
        self._age(np.array([start_s, end_s]))
        return Block(samples, end_s)

    def _age(self, times_s: Floats) -> None:
        specimen, drive = self.specimen, self.drive
        if times_s[0] >= drive.reversal_s:
            return
        if self.ageing and (specimen.crack or specimen.pitting) and not specimen.broken:
            torque = float(drive.torque_nm(times_s).mean())
            specimen.run(float(np.ptp(drive.revolutions(times_s))), torque)
            if specimen.crack and specimen.broken:  # the loop loses torque
                speed = float(drive.speed_rpm(times_s)[-1])
                drive.hold(self._now_s, (1 - specimen.crack.torque_loss) * torque, speed)
