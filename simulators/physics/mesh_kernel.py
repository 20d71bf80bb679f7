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
    """m δ'' + c δ' + Σ k(s) (δ - e) = w along the line of action, by semi-implicit Euler.

    `phases` counts mesh cycles and `loads` is w in N/mm. `state` is δ in µm and its change in
    one step. `constants` are dt²/m, c dt/m, the contact ratio and half the misalignment.
    `stiffness` and `influences` (gauge, neighbour, position) are tables along the path of
    contact. `gauge_teeth` holds each gauge's tooth and its gear's number of teeth. `cracked` is a
    tooth, its gear's number of teeth and the stiffness left to its pair. The results are added to
    `strains`, and the sum of the tooth forces is written to `forces`.
    """
    agility, damping, contact_ratio, half_gap = constants
    deflection, change = state[0], state[1]
    per_pitch = (stiffness.size - 2) / contact_ratio
    pairs = math.ceil(contact_ratio)
    start = 0
    while start < phases.size:
        cycle = math.floor(phases[start])
        errors = [
            pinion_errors[(cycle - older) % pinion_errors.size]
            + wheel_errors[(cycle - older) % wheel_errors.size]
            for older in range(pairs)
        ]
        left = [
            cracked[2] if (cycle - older) % cracked[1] == cracked[0] else 1.0
            for older in range(pairs)
        ]
        # The gauges that feel a pair in this cycle: (gauge, pair, which neighbour that is).
        feeling = [
            (gauge, older, (gauge_teeth[gauge, 0] - cycle + older + 1) % gauge_teeth[gauge, 1])
            for gauge in range(len(gauge_teeth))
            for older in range(pairs)
            if (gauge_teeth[gauge, 0] - cycle + older + 1) % gauge_teeth[gauge, 1] < 3
        ]
        while start < phases.size and phases[start] < cycle + 1:
            total = 0.0
            for older in range(pairs):
                position = phases[start] - cycle + older
                if position > contact_ratio:
                    break
                cell = int(position * per_pitch)
                part = position * per_pitch - cell
                k = left[older] * (stiffness[cell] + part * (stiffness[cell + 1] - stiffness[cell]))
                squeeze = deflection - errors[older]
                if squeeze >= half_gap:
                    total += k * squeeze
                elif squeeze > -half_gap:  # only a part of the face touches
                    total += k * (squeeze + half_gap) ** 2 / (4 * half_gap)
                for gauge, pair, neighbour in feeling:
                    if pair == older:
                        low = influences[gauge, neighbour, cell]
                        high = influences[gauge, neighbour, cell + 1]
                        local = k * max(squeeze + gauge_tilts[gauge], 0.0)
                        strains[gauge, start] += local * (low + part * (high - low))
            forces[start] = total
            change += agility * (loads[start] - total) - damping * change
            deflection += change
            start += 1
    state[0], state[1] = deflection, change


@jit
def resample(values: Floats, times: Floats, rate: float, first: int) -> Floats:
    """Straight lines between values, of which number i is at the time (first + i) / rate."""
    between = np.empty(times.size)
    for i in range(times.size):
        place = times[i] * rate - first
        cell = min(max(int(place), 0), values.size - 2)
        between[i] = values[cell] + (place - cell) * (values[cell + 1] - values[cell])
    return between
