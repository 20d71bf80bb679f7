"""The state of each task and channel on a simulated chassis."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bench_config.common.arrays import Floats
from simulators.devices.ni_counter import SimulatedCounter
from simulators.devices.ni_modules import Module, NiError

GROUP_LINES = 4  # on an NI 9401, this many lines share one direction


@dataclass
class VirtualChannel:
    """A channel of a task. `scale` converts the ADC's value to the task's unit.

    A bridge's zero can be set as a voltage and as a ratio. `zeros_set` holds both as ratios.
    """

    physical: str
    measures: str
    module: Module
    scale: Callable[[Floats], Floats]
    nominal_ohm: float = 0.0
    shunt_reading: Callable[[float], float] | None = None
    excitation_v: float = 0.0
    zeros_set: dict[str, float] = field(default_factory=dict)
    gain_adjust: float = 1.0
    counter: SimulatedCounter | None = None

    @property
    def device(self) -> str:
        """The name of the channel's module."""
        return self.physical.partition("/")[0]

    @property
    def initial_ratio(self) -> float:
        """The bridge's zero. The task cannot be verified if its two settings conflict."""
        if len(set(self.zeros_set.values())) > 1:
            raise NiError(-200077, "The initial bridge voltage conflicts with the initial ratio.")
        return next(iter(self.zeros_set.values()), 0.0)

    def scaled(self, raw: Floats) -> Floats:
        """Apply the offset nulling, the scale and the shunt gain."""
        return self.scale(raw - self.initial_ratio) * self.gain_adjust

    @property
    def limits(self) -> list[float]:
        """The min and max value that the channel can measure."""
        return sorted(self.scaled(np.array([-1, 1]) * self.module.rail).tolist())


@dataclass
class Task:
    """An NI-DAQmx task. `started_s` is the simulation time of its first sample."""

    name: str
    channels: list[VirtualChannel] = field(default_factory=list)
    rate_hz: float = 0.0
    clock_source: str = ""
    buffer: int = 0
    reserved: bool = False
    armed: bool = False
    started_s: float | None = None
    taken: int = 0
    watchdog_s: float = math.inf
    fed_s: float = 0.0
    expiration_states: dict[str, str] = field(default_factory=dict)

    @property
    def resources(self) -> set[str]:
        """The modules and lines that the task needs exclusively."""
        return {c.physical if c.measures == "digital" else c.device for c in self.channels}

    @property
    def input_groups(self) -> set[tuple[str, int]]:
        """The groups of lines that the task's counter reads."""
        return {line_group(line) for c in self.channels if c.counter for line in c.counter.lines}

    @property
    def output_groups(self) -> set[tuple[str, int]]:
        """The groups of lines that the task writes, or may write as a watchdog."""
        lines = [c.physical for c in self.channels if c.measures == "digital"]
        return {line_group(line) for line in [*lines, *self.expiration_states]}


def line_group(line: str) -> tuple[str, int]:
    """Return the module and line group of a pin, such as "Mod4/port0/line5" or "/Mod4/PFI5"."""
    number = int(re.findall(r"\d+", line)[-1])
    return line.lstrip("/").partition("/")[0], number // GROUP_LINES
