"""The compiled time integration of the gear mesh."""

import math

import numpy as np

from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit


@jit
def integrate(
    phases: Floats,
    loads: Floats,
    state: Floats,
    constants: tuple[float, float, float, float],
    stiffness: Floats,
    pinion_errors: Floats,
    wheel_errors: Floats,
    cracked: tuple[int, int, float],
    gauge_teeth: Ints,
    gauge_tilts: Floats,
    influences: Floats,
    strains: Floats,
    forces: Floats,
) -> None:
    """Solve m δ'' + c δ' + Σ k(s) (δ - e) = w on the line of action by semi-implicit Euler.

    `phases` counts mesh cycles and `loads` is w in N/mm. `state` is δ in µm and its change in
    one step. `constants` are dt²/m, c dt/m, the contact ratio and half the misalignment.
    `stiffness` and `influences` (gauge, neighbour, position) are tables along the path of
    contact. `gauge_teeth` holds each gauge's tooth and its gear's number of teeth. `cracked` is a
    tooth, its gear's number of teeth and its pair's stiffness ratio. The strains are added to
    `strains`, and the sum of the tooth forces is written to `forces`.
    """
    dt2_over_mass, damping, contact_ratio, half_gap = constants
    deflection, change = state[0], state[1]
    per_pitch = (stiffness.size - 2) / contact_ratio
    pairs = math.ceil(contact_ratio)  # pair 0 is the last one that came into contact
    start = 0
    while start < phases.size:
        cycle = math.floor(phases[start])
        errors = [
            pinion_errors[(cycle - pair) % pinion_errors.size]
            + wheel_errors[(cycle - pair) % wheel_errors.size]
            for pair in range(pairs)
        ]
        stiffness_ratios = [
            cracked[2] if (cycle - pair) % cracked[1] == cracked[0] else 1.0
            for pair in range(pairs)
        ]
        # The gauges that a pair loads in this cycle, as (gauge, pair, neighbour index).
        loaded_gauges = [
            (gauge, pair, (gauge_teeth[gauge, 0] - cycle + pair + 1) % gauge_teeth[gauge, 1])
            for gauge in range(len(gauge_teeth))
            for pair in range(pairs)
            if (gauge_teeth[gauge, 0] - cycle + pair + 1) % gauge_teeth[gauge, 1] < 3
        ]
        while start < phases.size and phases[start] < cycle + 1:
            total = 0.0
            for pair in range(pairs):
                position = phases[start] - cycle + pair
                if position > contact_ratio:
                    break
                cell = int(position * per_pitch)
                fraction = position * per_pitch - cell
                intact = stiffness[cell] + fraction * (stiffness[cell + 1] - stiffness[cell])
                k = stiffness_ratios[pair] * intact
                approach_um = deflection - errors[pair]
                if approach_um >= half_gap:
                    total += k * approach_um
                elif approach_um > -half_gap:  # only a part of the face width is in contact
                    total += k * (approach_um + half_gap) ** 2 / (4 * half_gap)
                for gauge, loading_pair, neighbour in loaded_gauges:
                    if loading_pair == pair:
                        low = influences[gauge, neighbour, cell]
                        high = influences[gauge, neighbour, cell + 1]
                        local = k * max(approach_um + gauge_tilts[gauge], 0.0)
                        strains[gauge, start] += local * (low + fraction * (high - low))
            forces[start] = total
            change += dt2_over_mass * (loads[start] - total) - damping * change
            deflection += change
            start += 1
    state[0], state[1] = deflection, change


@jit
def resample(values: Floats, times: Floats, rate: float, first: int) -> Floats:
    """Interpolate linearly. values[i] belongs to the time (first + i) / rate."""
    interpolated = np.empty(times.size)
    for i in range(times.size):
        position = times[i] * rate - first
        cell = min(max(int(position), 0), values.size - 2)
        interpolated[i] = values[cell] + (position - cell) * (values[cell + 1] - values[cell])
    return interpolated
