"""The loop's natural frequencies, and the speeds at which they are excited."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from bench_config.schema.gears import GEAR_NAMES, GearName
from bench_config.schema.loop import Loop
from calc_core.gears.geometry import GearGeometry
from calc_core.gears.rating import Rating
from calc_core.loop.beam import SHEAR_MODULUS_MPA
from calc_core.loop.shaft import LoadedShaft
from calc_core.loop.tables import STEEL_KG_MM3

_BENDING_MODES, _TORSIONAL_MODES, _RIGID_NM_RAD = 2, 6, 1e10
Link = tuple[float, float, float]  # N·m/rad, and the kg·m² before and behind that spring


@dataclass(frozen=True)
class Mode:
    """`side` is that of a shaft that bends, and None for the loop's torsion."""

    name: str
    frequency_hz: float
    side: GearName | None = None


@dataclass(frozen=True)
class Resonance:
    """The pinion's speed at which something excites a mode."""

    mode: Mode
    source: str
    speed_rpm: float


def orders(rating: Rating) -> dict[str, float]:
    """The excitations in each turn of the pinion."""
    pair = rating.geometry
    wheel = {"the wheel's turning": 1 / pair.ratio} if pair.ratio != 1 else {}
    return {"the pinion's turning": 1.0, **wheel, "the mesh": float(pair.pinion.teeth)}


def resonances(modes: Sequence[Mode], rating: Rating) -> Iterator[Resonance]:
    """Each crossing in Campbell's diagram. A shaft bends only with its own unbalance."""
    excitations = orders(rating)
    for mode in modes:
        for source, order in excitations.items():
            if (
                not mode.side
                or source == "the mesh"
                or mode.side in source
                or len(excitations) == 2
            ):
                yield Resonance(mode, source, 60 * mode.frequency_hz / order)


def _disc(gear: GearGeometry, loaded: LoadedShaft) -> tuple[float, float]:
    """Mass and inertia of a gear around its shaft."""
    inner = loaded.shaft.sections_at(loaded.shaft.gear_at_mm or 0)[0].diameter_mm
    outer = max((gear.tip_diameter_mm + gear.root_diameter_mm) / 2, inner)
    mass = STEEL_KG_MM3 * math.pi / 4 * (outer**2 - inner**2) * gear.face_width_mm
    return mass, mass * (outer**2 + inner**2) / 8e6


def bending_modes(name: str, loaded: LoadedShaft, boxes: Mapping[str, Rating]) -> list[Mode]:
    """With the mass of the gear, and that on the shaft's end."""
    shaft = loaded.shaft
    masses = [(shaft.ends_mm[-1], shaft.end_mass_kg)]
    if shaft.gear_at_mm is not None:
        gear = boxes[shaft.gearbox].geometry.gear(shaft.turns_with)
        masses.append((shaft.gear_at_mm, _disc(gear, loaded)[0]))
    found = loaded.beam.frequencies_hz(masses, _BENDING_MODES)
    return [Mode(f"bending {n} of {name}", hz, shaft.turns_with) for n, hz in enumerate(found, 1)]


def ring_frequencies_hz(
    lines: Sequence[Sequence[Link]], radii_m: Sequence[float], meshes_n_m: Sequence[float]
) -> list[float]:
    """Of two lines whose first ends mesh, and whose last ends do. The free turning is left out."""
    starts = (0, len(lines[0]) + 1)
    size = starts[1] + len(lines[1]) + 1
    stiffness, inertia = np.zeros((size, size)), np.zeros(size)

    def couple(nodes: list[int], levers: Sequence[float], spring: float) -> None:
        stretch = np.array([levers[0], -levers[1]])
        stiffness[np.ix_(nodes, nodes)] += spring * np.outer(stretch, stretch)

    for start, line in zip(starts, lines, strict=True):
        for node, (spring, before, behind) in enumerate(line, start):
            couple([node, node + 1], (1, 1), spring)
            inertia[node : node + 2] += before, behind
    couple([0, starts[1]], radii_m, meshes_n_m[0])
    couple([starts[1] - 1, size - 1], radii_m, meshes_n_m[1])
    # Solved for 1 / (ω² + 1), so that a node may have no inertia and a spring may be rigid.
    inverses = eigh(np.diag(inertia), stiffness + np.diag(inertia), eigvals_only=True)[::-1][1:]
    return [math.sqrt(max(1 / each - 1, 0)) / (2 * math.pi) for each in inverses if each > 1e-14]


def torsional_modes(
    loop: Loop, shafts: Sequence[LoadedShaft], boxes: Mapping[str, Rating]
) -> list[Mode]:
    """None unless all four gears have their shafts. The motor's coupling counts as soft."""
    geared = {
        (s.shaft.gearbox, s.shaft.turns_with): s for s in shafts if s.shaft.gear_at_mm is not None
    }
    if len(geared) < 4:
        return []
    lines = []
    for side in GEAR_NAMES:
        test, slave = (
            _links(geared[box, side], boxes[box].geometry.gear(side)) for box in ("test", "slave")
        )
        middle: list[Link] = []
        if loop.clutch and loop.clutch.turns_with == side:
            middle.append((_RIGID_NM_RAD, loop.clutch.inertia_kg_m2, 0.0))
        for part in (part for part in loop.parts.values() if part.turns_with == side):
            half = part.inertia_kg_m2 / 2
            middle.append((part.stiffness_nm_rad or _RIGID_NM_RAD, half, half))
        for loaded in shafts:
            if loaded.shaft.gear_at_mm is None and loaded.shaft.turns_with == side:
                middle += _links(loaded, None)
        lines.append([*test, *middle, *((k, b, a) for k, a, b in reversed(slave))])
    radii = [boxes["test"].geometry.gear(side).base_diameter_mm / 2000 for side in GEAR_NAMES]
    meshes = [
        1e6 * box.factors["mesh_stiffness_n_mm_um"].value * box.geometry.face_width_mm
        for box in (boxes["test"], boxes["slave"])
    ]
    found = ring_frequencies_hz(lines, radii, meshes)[:_TORSIONAL_MODES]
    return [Mode(f"torsion {number} of the loop", hz) for number, hz in enumerate(found, 1)]


def _links(loaded: LoadedShaft, gear: GearGeometry | None) -> list[Link]:
    """From the gear to the twisted end. The free end turns with the gear."""
    beam = loaded.beam
    springs = SHEAR_MODULUS_MPA * beam.polar_mm4 / beam.lengths_mm / 1000
    inertias = STEEL_KG_MM3 * beam.polar_mm4 * beam.lengths_mm / 1e6
    links = [
        (k, j / 2, j / 2)
        for k, j in zip(springs[beam.twisted], inertias[beam.twisted], strict=True)
    ]
    more = float(inertias[~beam.twisted].sum()) + (_disc(gear, loaded)[1] if gear else 0.0)
    return [(links[0][0], links[0][1] + more, links[0][2]), *links[1:]]
