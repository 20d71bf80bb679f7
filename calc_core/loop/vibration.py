"""The loop's natural frequencies, and the speeds at which they are excited."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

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
    """A natural frequency. `side` is the side of the bending shaft, or None for loop torsion."""

    name: str
    frequency_hz: float
    side: GearName | None = None


@dataclass(frozen=True)
class Resonance:
    """The pinion speed at which a source excites a mode."""

    mode: str
    frequency_hz: float
    source: str
    speed_rpm: float


def orders(rating: Rating) -> dict[str, float]:
    """The sources of excitation, each with its number of cycles per pinion revolution."""
    pair = rating.geometry
    wheel = {"the wheel's turning": 1 / pair.ratio} if pair.ratio != 1 else {}
    return {"the pinion's turning": 1.0, **wheel, "the mesh": float(pair.pinion.teeth)}


def resonances(modes: Sequence[Mode], rating: Rating) -> Iterator[Resonance]:
    """Each crossing in the Campbell diagram. Unbalance bends only the shafts of its own speed."""
    excitations = orders(rating)
    for mode, (source, order) in product(modes, excitations.items()):
        same_speed = not mode.side or mode.side in source or len(excitations) == 2
        if same_speed or source == "the mesh":
            yield Resonance(mode.name, mode.frequency_hz, source, 60 * mode.frequency_hz / order)


def _disc(gear: GearGeometry, loaded: LoadedShaft) -> tuple[float, float]:
    """The mass and the moment of inertia of a gear, without its shaft."""
    inner = loaded.shaft.sections_at(loaded.shaft.gear_at_mm or 0)[0].diameter_mm
    outer = max((gear.tip_diameter_mm + gear.root_diameter_mm) / 2, inner)
    mass = STEEL_KG_MM3 * math.pi / 4 * (outer**2 - inner**2) * gear.face_width_mm
    return mass, mass * (outer**2 + inner**2) / 8e6


def bending_modes(name: str, loaded: LoadedShaft, boxes: Mapping[str, Rating]) -> list[Mode]:
    """The bending modes of a shaft, with the masses of its gear and at its end."""
    shaft = loaded.shaft
    masses = [(shaft.ends_mm[-1], shaft.end_mass_kg)]
    if shaft.gear_at_mm is not None:
        gear = boxes[shaft.gearbox].geometry.gear(shaft.turns_with)
        masses.append((shaft.gear_at_mm, _disc(gear, loaded)[0]))
    numbered = enumerate(loaded.beam.frequencies_hz(masses, _BENDING_MODES), 1)
    return [Mode(f"bending {n} of {name}", hz, shaft.turns_with) for n, hz in numbered]


def ring_frequencies_hz(
    lines: Sequence[Sequence[Link]], radii_m: Sequence[float], meshes_n_m: Sequence[float]
) -> list[float]:
    """The frequencies of two shaft lines that mesh at both ends, without rigid-body rotation."""
    starts = (0, len(lines[0]) + 1)
    size = starts[1] + len(lines[1]) + 1
    stiffness, inertia = np.zeros((size, size)), np.zeros(size)

    def couple(nodes: list[int], levers: Sequence[float], spring: float) -> None:
        extension = np.array([levers[0], -levers[1]])
        stiffness[np.ix_(nodes, nodes)] += spring * np.outer(extension, extension)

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
    """The torsional modes, if all four gears have shafts. The motor coupling is taken as soft."""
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
    frequencies = ring_frequencies_hz(lines, radii, meshes)[:_TORSIONAL_MODES]
    return [Mode(f"torsion {number} of the loop", hz) for number, hz in enumerate(frequencies, 1)]


def _links(loaded: LoadedShaft, gear: GearGeometry | None) -> list[Link]:
    """The springs from the gear to the loaded end. The free end adds only its inertia."""
    beam = loaded.beam
    springs = SHEAR_MODULUS_MPA * beam.polar_mm4 / beam.lengths_mm / 1000
    inertias = STEEL_KG_MM3 * beam.polar_mm4 * beam.lengths_mm / 1e6
    twisted = zip(springs[beam.twisted], inertias[beam.twisted], strict=True)
    links = [(k, j / 2, j / 2) for k, j in twisted]
    extra = float(inertias[~beam.twisted].sum()) + (_disc(gear, loaded)[1] if gear else 0.0)
    return [(links[0][0], links[0][1] + extra, links[0][2]), *links[1:]]
