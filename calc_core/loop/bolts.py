"""The preloaded bolts of the load clutch, after Debongnie's chapter 9."""

import math
from collections.abc import Iterator

from bench_config.common.errors import InputError
from bench_config.schema.loop import Clutch, RequiredSafety
from calc_core.loop.checks import Check, Loading
from calc_core.loop.tables import STEEL_MODULUS_MPA, tables

_LOAD_PLANE = 0.5  # q: the force enters half way through the flanges
_TORQUE_FRACTION = 0.9  # the prescribed torque, as a fraction of that for the max. preload
_YIELD_FRACTION = 0.9  # the fraction of the yield strength that tightening alone uses


class BoltedJoint:
    """One fully threaded bolt, with its share of the flanges."""

    def __init__(self, clutch: Clutch) -> None:
        sizes, d, length = tables()["bolts"], clutch.size_mm, clutch.clamped_length_mm
        if str(d) not in sizes:
            raise InputError(f"size_mm is {d}; the table has {', '.join(sizes)}")
        (pitch, head, hole), grade = sizes[str(d)], tables()["bolt_grades"][clutch.grade]
        if clutch.flange_width_mm < head:
            raise InputError(f"flange_width_mm is less than the bolt head's {head} mm")
        if math.pi * clutch.bolt_circle_mm < clutch.bolts * head:
            raise InputError(f"{clutch.bolts} heads of {head} mm do not fit on bolt_circle_mm")
        self._flank, self._stressed = d - 0.6495 * pitch, d - 0.9382 * pitch
        self.area_mm2 = math.pi / 4 * self._stressed**2
        self._core_mm2 = math.pi / 4 * (d - 1.0825 * pitch) ** 2
        self.head_mm2 = math.pi / 4 * (head**2 - hole**2)
        spread = (min(clutch.flange_width_mm / head, 3) - 1) / 2  # Junker's sleeve (9.19)
        sleeve = self.head_mm2 + math.pi / 4 * spread * (head * length / 5 + length**2 / 100)
        of_bolt, of_parts = 0.8 * d / (math.pi / 4 * d**2) + length / self.area_mm2, length / sleeve
        compliance: float = of_bolt + of_parts
        self.load_factor: float = _LOAD_PLANE * of_parts / compliance  # Φ'
        self.embedding_n = clutch.embedding_um / 1000 * STEEL_MODULUS_MPA / compliance
        mu = clutch.thread_friction
        self._lead = pitch / (math.pi * self._flank) + mu / math.cos(math.radians(30))
        self.lever_mm: float = self._flank / 2 * self._lead + mu * 0.7 * d  # (9.10)
        self.yield_mpa: float = grade["yield"]
        endurances = grade["after" if clutch.rolled_after_hardening else "before"]
        self.endurance_mpa: float = endurances[(d > 8) + (d > 16)]

    def stress_mpa(self, preload_n: float, force_n: float) -> float:
        """The von Mises stress, including the torsion from tightening (9.34)."""
        twist = 2 * preload_n / self.area_mm2 * self._flank / self._stressed * self._lead
        tension = (preload_n + self.load_factor * force_n) / self.area_mm2
        return math.hypot(tension, math.sqrt(3) * twist)

    def amplitude_mpa(self, force_amplitude_n: float) -> float:
        """The stress amplitude in the core of the thread."""
        return float(self.load_factor * force_amplitude_n / self._core_mm2)

    def clamping_n(self, min_preload_n: float, force_n: float) -> float:
        """The clamping force that remains after embedding, under a force that opens the joint."""
        return max(min_preload_n - self.embedding_n - (1 - self.load_factor) * force_n, 0)


def clutch_checks(clutch: Clutch, required: RequiredSafety, loading: Loading) -> Iterator[Check]:
    """The checks of the clutch. Friction carries the torque, so only slip depends on it."""
    joint, element, steady = BoltedJoint(clutch), "load clutch", clutch.axial_force_n / clutch.bolts
    alternating = 4000 * clutch.bending_moment_nm / (clutch.bolts * clutch.bolt_circle_mm)
    added = joint.load_factor * (steady + alternating)
    max_preload = min(
        _YIELD_FRACTION * joint.yield_mpa / joint.stress_mpa(1.0, 0.0),
        max(clutch.permissible_pressure_mpa * joint.head_mm2 - added, 1.0),
    )
    if clutch.tightening_torque_nm:
        max_preload = 1000 * clutch.tightening_torque_nm / _TORQUE_FRACTION / joint.lever_mm
    min_preload = max_preload / clutch.tightening_factor
    clamping = joint.clamping_n(min_preload, steady)
    slip = clutch.friction * clutch.bolts * clamping * clutch.bolt_circle_mm / 2000
    values = {"tightening_torque_nm": _TORQUE_FRACTION * max_preload * joint.lever_mm / 1000}
    values |= {"least_preload_n": min_preload, "slip_torque_nm": slip}
    safety = slip / loading.peak_nm(clutch.turns_with)
    yield Check(element, "slip", safety, required.slip, values).at(loading.torque_nm)
    stress = joint.stress_mpa(max_preload, steady + alternating)
    pressure = (max_preload + added) / joint.head_mm2
    values = {"most_preload_n": max_preload, "stress_mpa": stress}
    yield Check(element, "yield of the bolts", joint.yield_mpa / stress, values=values)
    safety = clutch.permissible_pressure_mpa / pressure
    yield Check(element, "pressure under the heads", safety, values={"pressure_mpa": pressure})
    if alternating:  # if the joint opens, the bolt takes the whole alternating force
        opens = not joint.clamping_n(min_preload, steady + alternating)
        amplitude = joint.amplitude_mpa(alternating) / (joint.load_factor if opens else 1)
        safety, values = joint.endurance_mpa / amplitude, {"amplitude_mpa": amplitude}
        yield Check(element, "fatigue of the bolts", safety, required.bolt_fatigue, values)
