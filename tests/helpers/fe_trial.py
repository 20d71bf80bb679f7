"""The results of an independent finite-element model of the spur-30 gears, and our own."""

import numpy as np

from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth
from tests.helpers.support import make_bench

TORQUE = 300


def thirds(position, ratio):
    """The load sharing of the independent model: from 1/3 to 2/3 in double contact."""
    ramp = np.minimum(position, ratio - position) / (ratio - 1)
    return np.where(ramp < 0, 0, np.where(ramp < 1, (1 + ramp) / 3, 1))


def gauge_mpa(tooth, place, positions):
    strain = GaugeModel(tooth, place, 0.4, coast=False).strain(np.asarray(positions))
    return strain * TORQUE * tooth.modulus_mpa / 1e6


def compare_trial():
    """Rows of (label, the independent model's value, our value)."""
    tooth = MeshingTooth(make_bench(), "pinion", thirds)
    peak, ratio = tooth.fillet_stress(TORQUE), tooth.contact_ratio
    rows = [
        ("Peak in the fillet", 296.2, peak.fe_root_stress_mpa),
        ("Coast side", -352, peak.fe_coast_side_stress_mpa),
    ]
    for place, trial in ((-0.5, 284), (0, 287), (0.5, 236)):
        rows.append((f"Gauge at {place} mm", trial, gauge_mpa(tooth, place, tooth.positions).max()))
    for label, position, trial in (
        ("at first contact", 1e-9, 75),
        ("before single contact", ratio - 1 - 1e-9, 162),
        ("as single contact begins", ratio - 1 + 1e-9, 244),
        ("after single contact", 1 + 1e-9, 195),
        ("at last contact", ratio - 1e-9, 151),
    ):
        rows.append((f"Gauge at 0 mm, {label}", trial, gauge_mpa(tooth, 0, [position])[0]))
    for place, trial in ((0, -6), (-0.5, -44), (-1, -107)):
        minimum = gauge_mpa(tooth, place, tooth.positions).min()
        rows.append((f"Neighbour's compression at {place} mm", trial, minimum))
    return rows
