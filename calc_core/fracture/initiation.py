"""The cycles until a crack is born at a notch."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq

from bench_config.schema.fracture import Fracture
from bench_config.schema.materials import Material

_LONGEST = 1e20


@dataclass(frozen=True)
class StrainLife:
    """ε_a = σ'_f / E (2N)^b + ε'_f (2N)^c, and the cyclic curve that follows from it."""

    modulus_mpa: float
    strength_mpa: float
    b: float
    ductility: float
    c: float

    @classmethod
    def of(cls, material: Material, given: Fracture) -> "StrainLife":
        """What is not given comes from the uniform material law of Bäumel and Seeger, for steel."""
        modulus, tensile = material.elastic_modulus_mpa, material.tensile_strength_mpa
        ductility = 0.59 * min(max(1.375 - 125 * tensile / modulus, 0.01), 1)
        return cls(
            modulus,
            given.fatigue_strength_mpa or 1.5 * tensile,
            given.strength_exponent,
            given.fatigue_ductility or ductility,
            given.ductility_exponent,
        )

    def basquin_cycles(self, amplitude_mpa: float, mean_mpa: float) -> float:
        """From the elastic stress, with Morrow's correction for the mean."""
        if amplitude_mpa >= self.strength_mpa - mean_mpa:
            return 0.5
        return min(
            math.pow(amplitude_mpa / (self.strength_mpa - mean_mpa), 1 / self.b) / 2, _LONGEST
        )

    def strain(self, stress_mpa: float) -> float:
        """On the cyclic curve."""
        plastic = self.ductility * math.pow(stress_mpa / self.strength_mpa, self.c / self.b)
        return stress_mpa / self.modulus_mpa + plastic

    def notch_stress(self, elastic_mpa: float) -> float:
        """What is left of an elastic stress after yielding, by Neuber's rule."""
        if elastic_mpa <= 0:
            return elastic_mpa
        product = elastic_mpa**2 / self.modulus_mpa
        return _root(lambda stress: stress * self.strain(stress) - product, 0, 1.001 * elastic_mpa)

    def coffin_manson_cycles(self, amplitude_mpa: float, mean_mpa: float) -> float:
        """From the strain at the notch, with the mean by Smith, Watson and Topper."""
        highest = self.notch_stress(mean_mpa + amplitude_mpa)
        wanted = highest * self.strain(self.notch_stress(amplitude_mpa))

        def excess(log_reversals: float) -> float:
            stress = self.strength_mpa * math.exp(self.b * log_reversals)
            return stress * self.strain(stress) - wanted

        if excess(math.log(2 * _LONGEST)) >= 0:
            return _LONGEST
        return 0.5 if excess(0) <= 0 else math.exp(_root(excess, 0, math.log(2 * _LONGEST))) / 2


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(brentq(function, low, high))
