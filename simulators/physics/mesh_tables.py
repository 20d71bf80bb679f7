"""What a pulse model tells the integration of the mesh."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats

NEIGHBOURS = (-1, 0, 1)
_TABLE_POINTS = 400

# For a gauge's name, a tooth so many places ahead, positions, and whether the gauge is moved to the
# opposite fillet: the reading in µm/m with the whole load of 1 N·m on that tooth.
Influence = Callable[[str, int, Floats, bool], Floats]


@dataclass(frozen=True, eq=False)
class MeshTables:
    """Loads, stiffnesses and the mass are for 1 mm of face width.

    `pair_stiffness_n_mm_um` belongs to the `table_positions`.
    """

    contact_ratio: float
    face_width_mm: float
    load_n_mm_per_nm: float
    mesh_stiffness_n_mm_um: float
    reduced_mass_kg_mm: float
    pair_stiffness_n_mm_um: Floats
    influence: Influence


def table_positions(contact_ratio: float, extension: float) -> Floats:
    """Return even steps over the extended path, in pitches. The last one comes twice."""
    end = contact_ratio + extension
    return np.append(np.linspace(-extension, end, _TABLE_POINTS), end)
