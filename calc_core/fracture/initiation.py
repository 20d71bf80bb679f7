"""The cycles to crack initiation at a notch."""

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from bench_config.schema.fracture import Fracture
from bench_config.schema.materials import Material

_MAX_CYCLES = 1e20


@dataclass(frozen=True)
class StrainLife:
    """The strain-life curve ε_a = σ'_f / E (2N)^b + ε'_f (2N)^c, and its cyclic stress curve."""

    modulus_mpa: float
    strength_mpa: float
    b: float
    ductility: float
    c: float

    @classmethod
    def of(cls, material: Material, given: Fracture) -> "StrainLife":
        """Missing constants follow the uniform material law for steel (Bäumel and Seeger)."""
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
        """The life from the elastic stress, with Morrow's mean stress correction."""
        if amplitude_mpa >= self.strength_mpa - mean_mpa:
            return 0.5
        reversals = math.pow(amplitude_mpa / (self.strength_mpa - mean_mpa), 1 / self.b)
        return min(reversals / 2, _MAX_CYCLES)

    def strain(self, stress_mpa: float) -> float:
        """The strain on the cyclic stress-strain curve."""
        plastic = self.ductility * math.pow(stress_mpa / self.strength_mpa, self.c / self.b)
        return stress_mpa / self.modulus_mpa + plastic

    def notch_stress(self, elastic_mpa: float) -> float:
        """The stress after yielding, from the elastic stress by Neuber's rule."""
        if elastic_mpa <= 0:
            return elastic_mpa
        product = elastic_mpa**2 / self.modulus_mpa
        return brentq(lambda stress: stress * self.strain(stress) - product, 0, 1.001 * elastic_mpa)

    def coffin_manson_cycles(self, amplitude_mpa: float, mean_mpa: float) -> float:
        """The life from the notch strain, with the Smith-Watson-Topper mean stress correction."""
        max_stress = self.notch_stress(mean_mpa + amplitude_mpa)
        swt_parameter = max_stress * self.strain(self.notch_stress(amplitude_mpa))

        def excess(log_reversals: float) -> float:
            stress = self.strength_mpa * math.exp(self.b * log_reversals)
            return stress * self.strain(stress) - swt_parameter

        upper = math.log(2 * _MAX_CYCLES)
        if excess(upper) >= 0:
            return _MAX_CYCLES
        return 0.5 if excess(0) <= 0 else math.exp(brentq(excess, 0, upper)) / 2
