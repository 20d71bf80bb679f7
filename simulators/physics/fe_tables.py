"""The default pulse model: the finite-element tooth and the stiffness that the analysis uses."""

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.simulation import GaugeFault
from calc_core.fe.meshing_tooth import GaugeModel, gauge_models
from calc_core.gears.rating import Rating
from calc_core.gears.stiffness import pair_stiffness
from simulators.physics.mesh_tables import MeshTables, table_positions

_RELIEF_PITCHES = 0.12


def fe_tables(bench: Bench, rating: Rating) -> MeshTables:
    """Return the tables for the bench's gears and gauges."""
    pair, models = rating.geometry, _misplaced_gauges(bench)
    single, mesh, mass = (
        rating.factors[key].value
        for key in ("single_stiffness_n_mm_um", "mesh_stiffness_n_mm_um", "reduced_mass_kg_mm")
    )
    ratio = max(pair.virtual_contact_ratio, 1.0)
    extension = bench.simulation.contact_extension_pitches
    positions = table_positions(ratio, extension)
    stiffness = single * pair_stiffness(np.clip(positions, 0, ratio), ratio)
    stiffness *= _relief(positions, ratio, extension)

    def influence(name: str, ahead: int, positions: Floats, opposite: bool) -> Floats:
        model = models[name]
        if opposite:
            model = GaugeModel(
                model.tooth, model.place_mm, model.grid_length_mm, coast=not model.coast
            )
        return model.influence(ahead, positions)

    load = rating.tangential_force_n / rating.torque_nm / pair.face_width_mm
    return MeshTables(ratio, pair.face_width_mm, load, mesh, mass, stiffness, influence)


def _misplaced_gauges(bench: Bench) -> dict[str, GaugeModel]:
    models = gauge_models(bench)
    for name, model in models.items():
        fault = bench.simulation.gauges.get(name, GaugeFault())
        try:
            models[name] = model.moved(fault.position_error_mm)
        except InputError as error:
            raise InputError(f"{bench.origin}: simulation.gauges.{name}: {error}") from None
    return models


def _relief(positions: Floats, contact_ratio: float, extension: float) -> Floats:
    """Return the stiffness factor of a short tip relief, which smooths the load transfer."""
    length = max(min(_RELIEF_PITCHES, (contact_ratio - 1) / 2), extension, 1e-9)
    x = np.clip((np.minimum(positions, contact_ratio - positions) + extension) / length, 0, 1)
    smooth: Floats = x * x * (3 - 2 * x)
    return smooth
