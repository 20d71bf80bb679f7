"""Moving a cycle along a line of equal life in the Haigh diagram."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError, suggest
from bench_config.schema.analysis import MeanStressRule

_STRENGTH_EXPONENTS = {"goodman": 1, "soderberg": 1, "gerber": 2}


@dataclass(frozen=True)
class MeanStress:
    """A mean stress rule with its constant.

    Goodman and Gerber take the tensile strength as `strength_mpa`, Soderberg the yield
    strength; none of them credits a compressive mean. "sensitivity" is the FKM diagram:
    slope M up to R = 0, M/3 up to R = 0.5, and level beyond.
    """

    rule: MeanStressRule
    strength_mpa: float | None = None
    sensitivity: float | None = None

    def __post_init__(self) -> None:
        if self.rule not in (rules := get_args(MeanStressRule)):
            raise InputError(f"{self.rule} is no mean stress rule; {suggest(self.rule, rules)}")
        if self.rule in _STRENGTH_EXPONENTS and not (self.strength_mpa or 0) > 0:
            raise InputError(f"the mean stress rule {self.rule} needs a positive strength_mpa")
        if self.rule == "sensitivity" and (self.sensitivity is None or self.sensitivity < 0):
            raise InputError("the mean stress rule sensitivity needs a sensitivity of 0 or more")

    def amplitude_at(self, stress_ratio: float, amplitude: Floats, mean: Floats) -> Floats:
        """The amplitude at `stress_ratio` that has the same life as each cycle."""
        mean_per_amplitude = (1 + stress_ratio) / (1 - stress_ratio)
        if self.rule in _STRENGTH_EXPONENTS:
            return self._towards_strength(mean_per_amplitude, amplitude, mean)
        unit_cycle = self._alternating(np.ones(1), np.full(1, mean_per_amplitude))
        return self._alternating(amplitude, mean) / unit_cycle

    def _alternating(self, amplitude: Floats, mean: Floats) -> Floats:
        """The equivalent amplitude at R = -1, for the rules that scale with the stress."""
        if self.rule == "none":
            return amplitude
        if self.rule == "swt":
            return np.sqrt(amplitude * np.maximum(amplitude + mean, 0))
        m = self.sensitivity or 0.0
        return np.where(
            mean <= amplitude,
            amplitude + m * np.maximum(mean, -amplitude),
            (1 + m) / (1 + m / 3) * (amplitude + m / 3 * np.minimum(mean, 3 * amplitude)),
        )

    def _towards_strength(self, q: float, amplitude: Floats, mean: Floats) -> Floats:
        """Solve a / a_-1 + (q·a / strength)^n = 1, where a_-1 follows from the cycle."""
        strength, exponent = self.strength_mpa or 0.0, _STRENGTH_EXPONENTS[self.rule]
        margin = 1 - np.clip(mean / strength, 0, 1) ** exponent
        tilt = q * amplitude / strength
        divisor = margin + tilt if exponent == 1 else (margin + np.hypot(margin, 2 * tilt)) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(amplitude > 0, amplitude / divisor, 0.0)
