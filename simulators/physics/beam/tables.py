"""The beam model as tables for the integration of the mesh."""

import math

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.simulation import GaugeFault
from simulators.physics.beam.involute import InvolutePair
from simulators.physics.beam.pulse import BeamGauge, pair_stiffness
from simulators.physics.mesh_tables import MeshTables, table_positions

_STIFFNESS_PER_MODULUS = 14.0 / 206000  # a pair of steel teeth has about 14 N/(mm·µm)


def beam_tables(bench: Bench) -> MeshTables:
    """Return the tables for the bench's gears and gauges. The gears are solid discs."""
    pair, settings = InvolutePair(bench.gears), bench.simulation
    ratio, extension = max(pair.contact_ratio, 1.0), settings.contact_extension_pitches
    compliance = inverse_mass = 0.0
    for name, gear in pair.gears.items():
        material, radius = bench.material(name), gear.real_radius_mm
        compliance += 0.5 / (_STIFFNESS_PER_MODULUS * material.elastic_modulus_mpa)
        inertia = material.density_kg_m3 * 1e-9 * math.pi * radius**4 / 2
        inverse_mass += (radius * gear.base_radius_mm / gear.radius_mm) ** 2 / inertia
    stiffness = pair_stiffness(table_positions(ratio, extension), ratio, extension) / compliance
    gauges = {
        name: BeamGauge(bench, gauge, settings.gauges.get(name, GaugeFault()).position_error_mm)
        for name, gauge in bench.sensors(RootGauge).items()
    }

    def influence(name: str, ahead: int, positions: Floats, opposite: bool) -> Floats:
        return gauges[name].influence(ahead, positions, opposite=opposite)

    mesh = float(stiffness.mean()) * (ratio + 2 * extension)
    return MeshTables(
        ratio, pair.face_width_mm, pair.load_n_mm, mesh, 1 / inverse_mass, stiffness, influence
    )
