"""The preloaded bolts of the load clutch, after Debongnie's chapter 9."""

import math
from collections.abc import Iterator

from bench_config.common.errors import InputError
from bench_config.schema.loop import Clutch, Required
from calc_core.loop.checks import Check, Loading
from calc_core.loop.tables import STEEL_MODULUS_MPA, tables

_LOAD_PLANE = 0.5  # q: the force enters half way through the flanges
_PRESCRIBED = 0.9  # of the torque that gives the highest preload
_USED = 0.9  # of the yield strength, by tightening alone


class BoltedJoint:
    """One bolt that is threaded throughout, and its part of the flanges."""

    def __init__(self, clutch: Clutch) -> None:
        sizes, d, length = tables()["bolts"], clutch.size_mm, clutch.clamped_length_mm
        if str(d) not in sizes:
            raise InputError(f"size_mm is {d}; the table has {', '.join(sizes)}")
        (pitch, head, hole), grade = sizes[str(d)], tables()["bolt_grades"][clutch.grade]
        if clutch.flange_width_mm < head:
            raise InputError(f"flange_width_mm is below the head's {head} mm")
        if math.pi * clutch.bolt_circle_mm < clutch.bolts * head:
            raise InputError(f"{clutch.bolts} heads of {head} mm do not fit on bolt_circle_mm")
        self._flank, self._stressed = d - 0.6495 * pitch, d - 0.9382 * pitch
        self.area_mm2, self._core_mm2 = (
            math.pi / 4 * x**2 for x in (self._stressed, d - 1.0825 * pitch)
        )
        self.head_mm2 = math.pi / 4 * (head**2 - hole**2)
        spread = (min(clutch.flange_width_mm / head, 3) - 1) / 2  # Junker's sleeve (9.19)
        sleeve = self.head_mm2 + math.pi / 4 * spread * (head * length / 5 + length**2 / 100)
        of_bolt, of_parts = 0.8 * d / (math.pi / 4 * d**2) + length / self.area_mm2, length / sleeve
        self.load_factor: float = _LOAD_PLANE * of_parts / (of_bolt + of_parts)  # Φ'
        self.embedding_n: float = (
            clutch.embedding_um / 1000 * STEEL_MODULUS_MPA / (of_bolt + of_parts)
        )
        mu = clutch.thread_friction
        self._lead = pitch / (math.pi * self._flank) + mu / math.cos(math.radians(30))
        self.lever_mm: float = self._flank / 2 * self._lead + mu * 0.7 * d  # (9.10)
        self.yield_mpa: float = grade["yield"]
        endurances = grade["after" if clutch.rolled_after_hardening else "before"]
        self.endurance_mpa: float = endurances[(d > 8) + (d > 16)]

    def stress_mpa(self, preload_n: float, force_n: float) -> float:
        """Von Mises's, with the twist from tightening (9.34)."""
        twist = 2 * preload_n / self.area_mm2 * self._flank / self._stressed * self._lead
        return math.hypot(
            (preload_n + self.load_factor * force_n) / self.area_mm2, math.sqrt(3) * twist
        )

    def amplitude_mpa(self, force_amplitude_n: float) -> float:
        """In the core."""
        return float(self.load_factor * force_amplitude_n / self._core_mm2)

    def clamping_n(self, least_preload_n: float, force_n: float) -> float:
        """What is left after embedding, under a force that parts the joint."""
        return max(least_preload_n - self.embedding_n - (1 - self.load_factor) * force_n, 0)


def clutch_checks(clutch: Clutch, required: Required, loading: Loading) -> Iterator[Check]:
    """Friction carries the torque, so only the slip depends on it."""
    joint, element, steady = BoltedJoint(clutch), "load clutch", clutch.axial_force_n / clutch.bolts
    swing = 4000 * clutch.bending_moment_nm / (clutch.bolts * clutch.bolt_circle_mm)
    raised = joint.load_factor * (steady + swing)
    most = min(
        _USED * joint.yield_mpa / joint.stress_mpa(1.0, 0.0),
        max(clutch.permissible_pressure_mpa * joint.head_mm2 - raised, 1.0),
    )
    if clutch.tightening_torque_nm:
        most = 1000 * clutch.tightening_torque_nm / _PRESCRIBED / joint.lever_mm
    least = most / clutch.tightening_factor
    slip = (
        clutch.friction
        * clutch.bolts
        * joint.clamping_n(least, steady)
        * clutch.bolt_circle_mm
        / 2000
    )
    values = {"tightening_torque_nm": _PRESCRIBED * most * joint.lever_mm / 1000}
    values |= {"least_preload_n": least, "slip_torque_nm": slip}
    safety = slip / loading.peak_nm(clutch.turns_with)
    yield Check(element, "slip", safety, required.slip, None, values).at(loading.torque_nm)
    stress, pressure = joint.stress_mpa(most, steady + swing), (most + raised) / joint.head_mm2
    values = {"most_preload_n": most, "stress_mpa": stress}
    yield Check(element, "yield of the bolts", joint.yield_mpa / stress, values=values)
    safety = clutch.permissible_pressure_mpa / pressure
    yield Check(element, "pressure under the heads", safety, values={"pressure_mpa": pressure})
    if swing:  # once the joint gapes, the bolt takes all of the swing
        gapes = not joint.clamping_n(least, steady + swing)
        amplitude = joint.amplitude_mpa(swing) / (joint.load_factor if gapes else 1)
        safety, values = joint.endurance_mpa / amplitude, {"amplitude_mpa": amplitude}
        yield Check(element, "fatigue of the bolts", safety, required.bolt_fatigue, None, values)
