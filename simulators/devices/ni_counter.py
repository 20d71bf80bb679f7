"""A 32-bit counter of the chassis, and the encoder that is wired to it."""

from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.channels import Encoder, IndexPhase

Pins = dict[str, str]
# A, B and Z of each counter on an NI 9401, from NI-DAQmx Help, "C Series Signal Connections".
_DEFAULT_PFI = {"ctr0": (0, 2, 1), "ctr1": (4, 6, 5), "ctr2": (3, 0, 2), "ctr3": (7, 4, 6)}


def default_pins(counter: str) -> Pins:
    """Return the terminals that NI-DAQmx uses by default."""
    module, _, name = counter.partition("/")
    numbers = _DEFAULT_PFI.get(name.lstrip("_"), ())
    return {signal: f"/{module}/PFI{n}" for signal, n in zip("abz", numbers, strict=False)}


@dataclass
class SimulatedCounter:
    """Starts at `first_count`, and is reset to 0 by each index pulse that it detects.

    `pins`, `index_phase` and `counts_per_line` are the task's settings.
    """

    encoder: Encoder | None
    pins: Pins
    index_phase: IndexPhase | None
    counts_per_line: int
    first_count: int = 0
    _unwrapped_deg: float | None = None
    _start_deg: float = 0.0

    @property
    def lines(self) -> set[str]:
        """The terminals that the counter uses as inputs."""
        return {pin for signal, pin in self.pins.items() if signal != "z" or self.index_phase}

    def restart(self) -> None:
        """Reset the count."""
        self._unwrapped_deg = None

    def count(self, angles_deg: Floats, *, backwards: bool) -> Floats:
        """Return the signed 32-bit count at these shaft angles, measured from the index."""
        if not (self.encoder and len(angles_deg)):
            return np.zeros(len(angles_deg))
        if self._unwrapped_deg is None:
            self._unwrapped_deg = self._start_deg = float(angles_deg[0])
        unwrapped: Floats = np.unwrap(np.append(self._unwrapped_deg, angles_deg), period=360)[1:]
        self._unwrapped_deg = float(unwrapped[-1])
        wired = default_pins(self.encoder.input) | self.encoder.terminals
        inputs = (self.pins["a"], self.pins["b"])
        sign = {(wired["a"], wired["b"]): 1, (wired["b"], wired["a"]): -1}.get(inputs, 0)
        per_deg = self.encoder.counts_per_revolution / 4 * self.counts_per_line / 360
        per_deg *= -sign if backwards else sign
        # The pulse is a quarter of a line long, so it falls into only one of the four phases.
        detects_index = (
            self.encoder.index
            and self.index_phase == self.encoder.index_phase
            and self.pins["z"] == wired["z"]
        )
        counts = np.where(
            detects_index & (unwrapped >= 360),
            np.rint(angles_deg * per_deg),
            np.rint((unwrapped - self._start_deg) * per_deg) + self.first_count,
        )
        wrapped: Floats = (counts + 2**31) % 2**32 - 2**31
        return wrapped
