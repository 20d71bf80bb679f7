"""Mean stress correction: a cycle is moved along a line of equal life in the Haigh diagram."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.analysis import MeanStressRule
from calc_core.arguments import check_choice, number

_STRENGTH_EXPONENTS = {"goodman": 1, "soderberg": 1, "gerber": 2}


@dataclass(frozen=True)
class MeanStress:
    """A mean stress rule with its material constant.

    `strength_mpa` is the tensile strength for Goodman and Gerber, and the yield strength for
    Soderberg. These three give no benefit for a compressive mean stress. "sensitivity" is the FKM
    diagram: slope M up to R = 0, M/3 up to R = 0.5, and horizontal beyond.
    """

    rule: MeanStressRule
    strength_mpa: float | None = None
    sensitivity: float | None = None

    def __post_init__(self) -> None:
        check_choice("the mean stress rule", self.rule, get_args(MeanStressRule))
        if self.strength_mpa is not None and not number("strength_mpa", self.strength_mpa) >= 0:
            raise InputError(f"strength_mpa is {self.strength_mpa}; it must be positive")
        if (m := self.sensitivity) is not None and not 0 <= number("sensitivity", m) < math.inf:
            raise InputError(f"sensitivity is {m}; it must be finite, and 0 or more")
        if self.rule in _STRENGTH_EXPONENTS and not self.strength_mpa:
            raise InputError(f"the mean stress rule {self.rule} needs a positive strength_mpa")
        if self.rule == "sensitivity" and self.sensitivity is None:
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
        mean_term = q * amplitude / strength
        divisor = (
            margin + mean_term if exponent == 1 else (margin + np.hypot(margin, 2 * mean_term)) / 2
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(amplitude > 0, amplitude / divisor, 0.0)
