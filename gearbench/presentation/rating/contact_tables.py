"""The table of the flank contact."""

from collections.abc import Sequence

from calc_core.contact.path import ContactPath
from calc_core.gears.rating import Rating
from gearbench.presentation.common.table import Table, cell

_LABELS = {
    "oil_temperature_c": "Oil temperature, °C",
    "pitch_point_hertz_pressure_mpa": "Hertz pressure at the pitch point, MPa",
    "crowned_hertz_pressure_mpa": "The same with crowning, MPa",
    "max_hertz_pressure_mpa": "Max. Hertz pressure, straight flanks, MPa",
    "max_shear_mpa": "Max. shear stress below the surface, MPa",
    "shear_depth_mm": "Depth of the max. shear stress, mm",
    "max_sliding_m_s": "Max. sliding speed, m/s",
    "max_specific_sliding": "Max. specific sliding",
    "mean_stiffness_n_mm_um": "Mean mesh stiffness, N/(mm·µm)",
    "transmission_error_um": "Transmission error, peak to peak, µm",
    "friction_coefficient": "Friction coefficient",
    "friction_loss_w": "Friction loss, W",
    "max_flash_temperature_k": "Max. flash temperature, K",
    "min_film_um": "Min. film thickness, µm",
    "min_film_ratio": "Film ratio λ",
}
_NOTE = (
    "At nominal load, without load factors. The pressure at the pitch point has the whole load on "
    "one tooth pair; the contact stress of ISO 6336 also includes Z_ε and Z_β. λ is the film "
    "thickness divided by Ra; below about 1 the roughness peaks touch."
)


def table(paths: Sequence[tuple[Rating, ContactPath]]) -> Table:
    """The main values, with one column for each operating point."""
    columns = [path.summary() for _, path in paths]
    rows = [
        (label, *(cell(column[key], 4 if key.endswith("mpa") else 3) for column in columns))
        for key, label in _LABELS.items()
        if any(column[key] is not None for column in columns)
    ]
    headings = ("", *(f"{cell(r.torque_nm)} N·m, {cell(r.speed_rpm)} rpm" for r, _ in paths))
    return Table("Along the path of contact", headings, rows, note=_NOTE)
