"""Estimating the mains hum from the unloaded samples, and subtracting it.

At 1500 rpm, 50 Hz meets the tooth at the same phase in every revolution. So no average over the
pulses removes it, but the unloaded part of the revolution shows it.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.quality.levels import median_and_spread, subset
from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.jit import jit, jit_helper

_MAINS_HZ, _MAINS_TOLERANCE = (50.0, 60.0), 0.012
_HARMONICS, _SEARCHED_HARMONICS = 7, 3
_TERMS = 3 + 2 * _HARMONICS  # after a parabola for the offset and the drift
_SAMPLES, _MIN_SAMPLES, _MIN_PERIODS = 512, 100, 5
_ROUNDS, _FIRST_RIDGE, _SHRINKAGE = 4, 1.0, 4.0
_TABLE_BITS = 10
_TABLE_ANGLES = np.outer(
    np.arange(0.5, 2**_TABLE_BITS) * 2 * np.pi / 2**_TABLE_BITS, np.arange(1, _HARMONICS + 1)
)
_TABLE_TERMS = np.stack([np.cos(_TABLE_ANGLES), np.sin(_TABLE_ANGLES)], 2).reshape(-1, _TERMS - 3)


class Hum(NamedTuple):
    """`wave` is one period. `trend` is the slope and the curvature of the rest of the signal."""

    periods_per_sample: float
    wave: Floats
    amplitude: float
    standard_error: float
    trend: Floats

    def subtracted_from(self, values: Floats, *, with_trend: bool = False) -> Floats:
        """A copy of the values without the hum."""
        slope, curvature = self.trend if with_trend else (0.0, 0.0)
        return _subtract(values, self.wave, self.periods_per_sample, slope, curvature)


def fit_hum(values: Floats, rate_hz: float, loaded: Floats, passes: int) -> Hum | None:
    """The hum outside the `loaded` spans; None if too few samples show it.

    Each of the `passes` leaves out the samples that are far from the fit before it.
    """
    indices, samples = _unloaded(values, subset(_SAMPLES, len(values)), loaded)
    if len(indices) < _MIN_SAMPLES or (indices[-1] - indices[0]) / rate_hz < _MIN_PERIODS / 50:
        return None
    frequency, factors, error = _fit(indices, samples, len(values), rate_hz, passes)
    amplitude = math.sqrt(factors[3:] @ factors[3:])
    return Hum(frequency, _TABLE_TERMS @ factors[3:], amplitude, error, factors[1:3])


@jit
def _unloaded(values: Floats, indices: Ints, loaded: Floats) -> tuple[Ints, Floats]:
    own, samples, count, span = np.empty(indices.size, np.intp), np.empty(indices.size), 0, 0
    for index in indices:
        while span < len(loaded) and loaded[span, 1] < index:
            span += 1
        own[count], samples[count] = index, values[index]
        count += values[index] == values[index] and (span == len(loaded) or index < loaded[span, 0])
    return own[:count], samples[:count]


@jit_helper
def _keep_near_median(rest: Floats, kept: Flags) -> float:
    """Returns their standard deviation."""
    middle, spread = median_and_spread(rest.copy(), rest.size)
    for i in range(rest.size):
        kept[i] = abs(rest[i] - middle) <= 3.5 * spread
    return spread


@jit_helper
def _solve(equations: Floats, ridge: Floats, factors: Floats) -> None:
    """By Gauss-Jordan elimination, with the ridge added to the diagonal."""
    system = equations.copy()
    for pivot in range(_TERMS):
        system[pivot, pivot] += ridge[pivot]
        for row in range(_TERMS):
            factor = system[row, pivot] / system[pivot, pivot] * (row != pivot)
            for column in range(_TERMS + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(_TERMS):
        factors[row] = system[row, _TERMS] / system[row, row]


@jit_helper
def _least_squares(terms: Floats, samples: Floats, kept: Flags, noise: float) -> Floats:
    """The factors of the terms. Harmonics that the samples do not need shrink to nothing.

    If the shaft turns with the mains, the pulses hide the same part of every period. A plain fit
    would swing freely there. So each harmonic is penalised by its own size in the round before.
    """
    equations, factors = np.zeros((_TERMS, _TERMS + 1)), np.zeros(_TERMS)
    for i in range(samples.size):
        for row in range(_TERMS * kept[i]):
            for column in range(_TERMS):
                equations[row, column] += terms[i, row] * terms[i, column]
            equations[row, _TERMS] += terms[i, row] * samples[i]
    ridge = np.empty(_TERMS)
    for term in range(_TERMS):
        ridge[term] = 1e-3 if term < 3 else _FIRST_RIDGE * ((term - 1) // 2) ** 2
    for _ in range(_ROUNDS):
        _solve(equations, ridge, factors)
        for term in range(3, _TERMS, 2):
            size = factors[term] ** 2 + factors[term + 1] ** 2
            ridge[term] = ridge[term + 1] = 1e-3 + _SHRINKAGE * noise**2 / (size + 1e-12)
    return factors


@jit_helper
def _frequency(indices: Ints, samples: Floats, kept: Flags, rate_hz: float) -> float:
    """The peak of the periodogram near 50 or 60 Hz, in periods per sample."""
    step = 0.25 / (indices[-1] - indices[0])
    count = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for i in range(samples.size):
        x, y = kept[i] * indices[i] * step, kept[i] * samples[i]
        count, sum_x, sum_y = count + kept[i], sum_x + x, sum_y + y
        sum_xx, sum_xy = sum_xx + x * x, sum_xy + x * y
    slope = (sum_xy - sum_x * sum_y / count) / (sum_xx - sum_x * sum_x / count)
    best, most = _MAINS_HZ[0] / rate_hz, 0.0
    for mains_hz in _MAINS_HZ:
        half = int(_MAINS_TOLERANCE * mains_hz / rate_hz / step) + 2
        lowest = mains_hz / rate_hz - half * step
        sums = np.zeros((2 * half + 1, _SEARCHED_HARMONICS), np.complex128)
        for i in range(samples.size):
            rest = samples[i] - sum_y / count - slope * (indices[i] * step - sum_x / count)
            angle, turn = 2 * math.pi * lowest * indices[i], 2 * math.pi * step * indices[i]
            phasor = complex(math.cos(angle), math.sin(angle))
            rotation = complex(math.cos(turn), math.sin(turn))
            for trial in range(len(sums) * kept[i]):
                term = rest * phasor
                for harmonic in range(_SEARCHED_HARMONICS):
                    sums[trial, harmonic] += term
                    term *= phasor
                phasor *= rotation
        before = middle = 0.0
        for trial in range(len(sums)):
            after = 0.0
            for harmonic in range(_SEARCHED_HARMONICS):
                after += sums[trial, harmonic].real ** 2 + sums[trial, harmonic].imag ** 2
            if trial > 1 and middle > most and middle > before and middle >= after:
                shift = (before - after) / (2 * (before - 2 * middle + after))
                best, most = lowest + (trial - 1 + shift) * step, middle
            before, middle = middle, after
    return best


@jit_helper
def _terms(indices: Ints, frequency: float, total: int) -> Floats:
    terms = np.empty((indices.size, _TERMS))
    for i in range(indices.size):
        x, angle = 2 * indices[i] / total - 1, 2 * math.pi * frequency * indices[i]
        terms[i, 0], terms[i, 1], terms[i, 2] = 1, x, x * x
        phasor = power = complex(math.cos(angle), math.sin(angle))
        for column in range(3, _TERMS, 2):
            terms[i, column], terms[i, column + 1], power = power.real, power.imag, power * phasor
    return terms


@jit
def _fit(
    indices: Ints, samples: Floats, total: int, rate_hz: float, passes: int
) -> tuple[float, Floats, float]:
    """The frequency, the factors of the terms, and their standard error."""
    kept, rest = np.empty(samples.size, np.bool_), np.empty(samples.size)
    factors: Floats = np.zeros(_TERMS)
    spread = _keep_near_median(samples, kept)
    frequency = _frequency(indices, samples, kept, rate_hz)
    terms = _terms(indices, frequency, total)
    for _ in range(passes):
        factors = _least_squares(terms, samples, kept, spread)
        for i in range(samples.size):
            rest[i] = samples[i]
            for column in range(_TERMS):
                rest[i] -= terms[i, column] * factors[column]
        spread = _keep_near_median(rest, kept)
    return frequency, factors, spread * math.sqrt(2 / samples.size)


@jit
def _subtract(
    values: Floats, wave: Floats, frequency: float, slope: float, curvature: float
) -> Floats:
    """The phase is a 32-bit fraction of a period, so it wraps by itself."""
    rest, step, scale = np.empty(values.size), np.uint64(frequency % 1 * 2**32), 2 / values.size
    mask, shift = np.uint64(2**_TABLE_BITS - 1), np.uint64(32 - _TABLE_BITS)
    for i in range(np.uint64(values.size)):
        x = i * scale - 1
        rest[i] = values[i] - wave[(i * step >> shift) & mask] - x * (slope + x * curvature)
    return rest
