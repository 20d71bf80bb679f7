"""An encoder on an NI counter input."""

from typing import Any

import numpy as np
from nidaqmx import constants as ni
from nidaqmx.stream_readers import CounterReader

from bench_config.common.arrays import Floats
from bench_config.schema.channels import Encoder
from daq.drivers.ni.access import read_rows

_PHASES = {
    "a_high_b_high": ni.EncoderZIndexPhase.AHIGH_BHIGH,
    "a_high_b_low": ni.EncoderZIndexPhase.AHIGH_BLOW,
    "a_low_b_high": ni.EncoderZIndexPhase.ALOW_BHIGH,
    "a_low_b_low": ni.EncoderZIndexPhase.ALOW_BLOW,
}
_TIMEOUT_S = 0.02  # short, because the gauge samples are delayed during this time
_JITTER_DEG, _OVER_ONE_REVOLUTION_DEG = 2.0, 400.0


class Unwrapper:
    """Removes the overflows of a 32-bit counter from its angle.

    An overflow is a whole number of revolutions only if a revolution has 2^n counts. The result is
    the same for a signed and an unsigned count.
    """

    def __init__(self, counts_per_revolution: int) -> None:
        self._step_deg, self._count = 360 / counts_per_revolution, 0

    def take(self, angles_deg: Floats) -> Floats:
        """Return the counter's next readings without overflows."""
        counts = np.rint(angles_deg / self._step_deg).astype(np.int64)
        steps = (np.diff(counts, prepend=self._count) + 2**31) % 2**32 - 2**31
        unwrapped: Floats = (self._count + np.cumsum(steps)) * self._step_deg
        self._count += int(steps.sum())
        return unwrapped


class IndexSearch:
    """Finds the jump to 0° at the index. Before it, 0° is wherever the shaft stood at the start.

    The jump is replaced by NaN for `decimation` samples, so that it is not counted as rotation. If
    the zero was known before a restart, all angles before the index are NaN too. `missing` means
    that the shaft has made a revolution without an index pulse.
    """

    def __init__(self, decimation: int, *, was_known: bool) -> None:
        self._decimation, self._was_known = decimation, was_known
        self._last, self._to_blank = 0.0, 0
        self.found = self.missing = False

    def take(self, angles: Floats) -> Floats:
        """Return the counter's next readings, with NaN for the invalid ones."""
        start = 0
        if not (self.found or self.missing) and len(angles):
            magnitudes = np.abs(np.concatenate([[self._last], angles]))
            self._last = float(angles[-1])
            before, after = magnitudes[:-1], magnitudes[1:]
            jumps = np.flatnonzero((before > _JITTER_DEG) & (after < before / 2))
            self.found = len(jumps) > 0
            self.missing = not self.found and bool(magnitudes.max() > _OVER_ONE_REVOLUTION_DEG)
            start = int(jumps[0]) if self.found else len(angles)
            self._to_blank = self._decimation if self.found else 0
            if self._was_known:
                angles[:start] = np.nan
        blanked = angles[start : start + self._to_blank]
        blanked[:] = np.nan
        self._to_blank -= len(blanked)
        return angles


class EncoderCounter:
    """A quadrature counter in degrees, reset by each index pulse. `taken` counts its samples."""

    def __init__(self, name: str, encoder: Encoder, task: Any, decimation: int) -> None:
        self.name, self.task, self.taken = name, task, 0
        self._encoder, self._decimation = encoder, decimation
        self._unwrapper = Unwrapper(encoder.counts_per_revolution)
        self.index = IndexSearch(decimation, was_known=False)
        self._channel = task.ci_channels.add_ci_ang_encoder_chan(
            encoder.input,
            decoding_type=ni.EncoderType.X_4,
            zidx_enable=encoder.index,
            zidx_val=0.0,
            zidx_phase=_PHASES[encoder.index_phase],
            units=ni.AngleUnits.DEGREES,
            pulses_per_rev=encoder.counts_per_revolution // 4,
            initial_angle=0.0,
        )
        for signal, terminal in encoder.terminals.items():
            setattr(self._channel, f"ci_encoder_{signal}_input_term", terminal)
        self._reader = CounterReader(task.in_stream)
        self._reader.verify_array_shape = False

    @property
    def keeps_zero(self) -> bool:
        """Whether the index pulse will restore the same zero after a restart."""
        return self._encoder.index and not self.index.missing

    def index_advice(self) -> str:
        """Return advice for a missing index pulse."""
        return (
            f"wire Z to {self._channel.ci_encoder_z_input_term}, try another index_phase, or set "
            "index = false"
        )

    def restart(self, *, same_run: bool) -> None:
        """Reset the state after the task has started, which sets the count to 0."""
        self.taken, self._unwrapper = 0, Unwrapper(self._encoder.counts_per_revolution)
        self.index = IndexSearch(self._decimation, was_known=same_run and self.index.found)

    def read(self, wanted: int) -> Floats:
        """Return up to `wanted` angles. Invalid angles are NaN."""
        if not wanted:
            return np.empty(0)
        (angles,) = read_rows(self._reader.read_many_sample_double, 1, wanted, _TIMEOUT_S)
        self.taken += len(angles)
        angles = self._unwrapper.take(angles)
        return self.index.take(angles) if self.keeps_zero else angles
