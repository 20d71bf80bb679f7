"""The contact of the flanks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from calc_core.contact.path import ContactPath
from calc_core.gears.rating import Rating
from gearbench.presentation.common.table import Table, cell

# JSON key, wording, and where the value is.
_VALUES: list[tuple[str, str, Callable[[ContactPath], Any]]] = [
    ("oil_temperature_c", "Oil temperature, °C", lambda p: p.oil_c),
    (
        "pitch_point_hertz_pressure_mpa",
        "Hertz pressure at the pitch point, MPa",
        lambda p: p.pitch_pressure_mpa,
    ),
    (
        "crowned_hertz_pressure_mpa",
        "The same with crowning, MPa",
        lambda p: p.crowned and p.crowned.pressure_mpa,
    ),
    (
        "max_hertz_pressure_mpa",
        "Largest Hertz pressure, straight flanks, MPa",
        lambda p: p.contact.pressure_mpa.max(),
    ),
    ("max_shear_mpa", "Largest shear below the surface, MPa", lambda p: p.contact.shear_mpa.max()),
    (
        "shear_depth_mm",
        "Its depth, mm",
        lambda p: p.contact.shear_depth_mm[p.contact.pressure_mpa.argmax()],
    ),
    ("max_sliding_m_s", "Largest sliding speed, m/s", lambda p: np.abs(p.sliding_m_s).max()),
    (
        "max_specific_sliding",
        "Largest specific sliding",
        lambda p: np.abs(p.specific_sliding).max(),
    ),
    (
        "mean_stiffness_n_mm_um",
        "Mean mesh stiffness, N/(mm·µm)",
        lambda p: p.mesh.stiffness_n_mm_um.mean(),
    ),
    (
        "transmission_error_um",
        "Transmission error, peak to peak, µm",
        lambda p: np.ptp(p.mesh.transmission_error_um),
    ),
    ("friction_coefficient", "Friction coefficient", lambda p: p.friction),
    ("friction_loss_w", "Friction loss, W", lambda p: p.loss_w),
    (
        "max_flash_temperature_k",
        "Largest flash temperature, K",
        lambda p: p.flash_temperature_k.max(),
    ),
    ("min_film_um", "Thinnest film, µm", lambda p: np.nanmin(p.film_um)),
    ("min_film_ratio", "Film ratio λ", lambda p: np.nanmin(p.film_ratio)),
]
_NOTE = (
    "At nominal load, without load factors. The pressure at the pitch point has the whole load on "
    "one pair; ISO 6336's contact stress is another quantity, with Z_ε and Z_β in it. λ is the "
    "film over Ra; below about 1 the roughness peaks touch."
)


def as_json(path: ContactPath) -> dict[str, Any]:
    """The main values."""
    values = {key: value(path) for key, _, value in _VALUES}
    return {key: None if value is None else float(value) for key, value in values.items()} | {
        "transmission_error_harmonics_um": path.mesh.harmonics_um.tolist()
    }


def curves_json(path: ContactPath) -> dict[str, list[float]]:
    """The values along the path."""
    curves = {
        "distance_mm": path.distances_mm,
        "load_share": path.load_share,
        "sliding_m_s": path.sliding_m_s,
        "hertz_pressure_mpa": path.contact.pressure_mpa,
        "flash_temperature_k": path.flash_temperature_k,
        "film_um": path.film_um,
    }
    return {key: values.tolist() for key, values in curves.items()}


def table(paths: Sequence[tuple[Rating, ContactPath]]) -> Table:
    """One column for each working point."""
    columns = [as_json(path) for _, path in paths]
    rows = [
        (label, *(cell(column[key], 4 if key.endswith("mpa") else 3) for column in columns))
        for key, label, _ in _VALUES
        if any(column[key] is not None for column in columns)
    ]
    headings = ("", *(f"{cell(r.torque_nm)} N·m, {cell(r.speed_rpm)} rpm" for r, _ in paths))
    return Table("Along the path of contact", headings, rows, note=_NOTE)
