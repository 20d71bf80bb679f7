"""The loads, deflection and strength of one shaft. All are linear in the torque."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.shafts import Shaft
from calc_core.fatigue.curve import SNCurve
from calc_core.loop.beam import Beam
from calc_core.loop.notches import CrossSection, cross_section, notched_sections

_ENDURANCE, _IN_TORSION = 0.45, 0.6  # σ_D / R_m and τ_D / σ_D of steel (Charges cycliques)
_SEATS = ("keyway", "spline", "fit", "hole")
_LIFE = SNCurve(  # S is 1 / safety; the slope is the lowest that the notes give for bending
    knee_stress_mpa=1.0,
    knee_cycles=1e6,
    slope=9.0,
    measure="amplitude",
    stress_ratio=-1.0,
    failure_probability=0.5,
    reference="nominal",
)


@dataclass(frozen=True)
class ShaftLoad:
    """The torque of a shaft, and the forces on its gear at the pitch radius."""

    torque_nm: float
    tangential_n: float = 0.0
    radial_n: float = 0.0
    axial_n: float = 0.0
    radius_mm: float = 0.0


@dataclass(frozen=True)
class SectionStress:
    """The nominal stresses (amplitude, mean) and safety factors of a cross-section."""

    section: CrossSection
    bending_mpa: tuple[float, float]
    torsion_mpa: tuple[float, float]
    fatigue_safety: float
    yield_safety: float
    haigh_mpa: tuple[float, float]  # amplitude and mean with the same safety on the Goodman line


class LoadedShaft:
    """A shaft under load. The hand of a helix is unknown, so each result is for the worse hand."""

    def __init__(self, shaft: Shaft, load: ShaftLoad, ripple: float) -> None:
        self.shaft, self.load, self.beam, self._ripple = shaft, load, Beam(shaft), ripple
        self._at, couple = shaft.gear_at_mm or 0.0, load.axial_n * load.radius_mm
        self._planes = [(load.tangential_n, 0.0), (load.radial_n, couple), (load.radial_n, -couple)]
        self.endurance_mpa = _ENDURANCE * shaft.tensile_strength_mpa
        shapes = [self.beam.deflection(self._at, *plane) for plane in self._planes]
        self.deflections_mm, self.slopes = (_resultant([s[i] for s in shapes]) for i in (0, 1))
        reactions = [np.array(self.beam.reactions(self._at, *plane)) for plane in self._planes]
        self.reactions_n = _resultant(reactions)

    @property
    def twist_deg(self) -> float:
        """The twist between the gear and the end of the shaft."""
        return math.degrees(self.beam.twist_rad_nm * self.load.torque_nm)

    def moments_nm(self, places_mm: Floats) -> Floats:
        """The resultant bending moment. At the gear it is the larger of the two sides."""
        sides = [
            _resultant([self.beam.moments_nmm(at, self._at, *plane) for plane in self._planes])
            for at in (places_mm, np.nextafter(places_mm, np.inf))
        ]
        worse: Floats = np.round(np.maximum(*sides) / 1000, 10)
        return worse

    def torques_nm(self, places_mm: Floats) -> Floats:
        """The torque at the given places."""
        return self.load.torque_nm * (places_mm >= self._at)

    @cached_property
    def critical_sections(self) -> list[SectionStress]:
        """Each loaded notch, and the weakest section without a notch."""
        sections = self._stresses(list(notched_sections(self.shaft)))
        sections.append(min(self._plain, key=lambda each: each.fatigue_safety))
        return [each for each in sections if each.fatigue_safety < 1e6]

    @property
    def warnings(self) -> list[str]:
        """Warnings if the description seems to leave out a load or a notch."""
        shaft, loaded = self.shaft, {each.section.at_mm for each in self.critical_sections}
        warnings = [
            f"has a {notch.kind} at {notch.at_mm:g} mm that carries no load; if it transmits the "
            "loop torque, measure the positions from the other end"
            for notch in shaft.notches
            if notch.kind in _SEATS and notch.at_mm not in loaded
        ]
        if shaft.bearings and shaft.gear_at_mm is None:
            warnings.append("has no gear_at_mm, so its bending and its bearings are not checked")
        if not any(notch.kind in _SEATS for notch in shaft.notches):
            warnings.append("lists no keyway, spline, fit or hole, so its strength is overrated")
        return warnings

    @property
    def weakest(self) -> SectionStress:
        """The section with the lowest fatigue safety."""
        return min(self.critical_sections, key=lambda each: each.fatigue_safety)

    @cached_property
    def nearest_to_yield(self) -> SectionStress:
        """The section with the lowest safety against yielding."""
        return min([*self.critical_sections, *self._plain], key=lambda each: each.yield_safety)

    def damage(self, load_fractions: Floats, revolutions: Floats) -> float:
        """The Miner sum (Haibach), for fractions of this load and the revolutions at each."""
        stresses = load_fractions / self.weakest.fatigue_safety
        return float(revolutions @ _LIFE.damage_per_cycle(stresses, "haibach"))

    @cached_property
    def _plain(self) -> list[SectionStress]:
        places = np.minimum(self.beam.places_mm, self.shaft.ends_mm[-1]).tolist()
        return self._stresses([cross_section(self.shaft, at) for at in places])

    def _stresses(self, places: list[CrossSection]) -> list[SectionStress]:
        at = np.array([place.at_mm for place in places], float)
        # The seat of the gear's hub carries the torque on both sides of its centre.
        seat = self.shaft.sections_at(self._at)[0].diameter_mm
        torques = self.torques_nm(at + [seat * (place.kind in _SEATS) for place in places])
        return [*map(self._stress_at, places, self.moments_nm(at).tolist(), torques.tolist())]

    def _stress_at(self, place: CrossSection, moment_nm: float, torque_nm: float) -> SectionStress:
        """Use the Goodman line for each stress, and 1/n² = 1/n_σ² + 1/n_τ² (notes, 22 and 23)."""
        strength = self.shaft.tensile_strength_mpa
        bending = 1000 * moment_nm / place.moduli_mm3[0]
        torsion = 1000 * torque_nm / place.moduli_mm3[1]
        axial, peak = self.load.axial_n / place.area_mm2, 1 + self._ripple
        normal, shear = (peak * bending, axial), (self._ripple * torsion, torsion)
        amplitudes = (place.weakening[0] * normal[0], place.weakening[1] * shear[0] / _IN_TORSION)
        means = (axial, math.sqrt(3) * torsion)
        usage = math.hypot(
            *(a / self.endurance_mpa + m / strength for a, m in zip(amplitudes, means, strict=True))
        )
        mean = math.hypot(*means)
        max_stress = peak * math.hypot(bending + axial, math.sqrt(3) * torsion)
        return SectionStress(
            place,
            normal,
            shear,
            1 / usage if usage else math.inf,
            self.shaft.yield_strength_mpa / max_stress if max_stress else math.inf,
            (max(usage - mean / strength, 0) * self.endurance_mpa, mean),
        )


def _resultant(planes: list[Floats]) -> Floats:
    """The resultant of the tangential plane and the worse of the two radial planes."""
    return np.hypot(planes[0], np.maximum(np.abs(planes[1]), np.abs(planes[2])))
