"""The analogue low-pass filter of a measuring chain."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from bench_config.common.arrays import Floats
from bench_config.schema.channels import FilterType, RootGauge

Spectrum = NDArray[np.complex128]


@dataclass(frozen=True)
class AnalogueFilter:
    """A filter that is 3 dB down at `corner_hz`."""

    corner_hz: float
    order: int
    type: FilterType

    def response(self, frequencies_hz: Floats) -> Spectrum:
        """The frequency response without the filter's delay, so that a pulse keeps its centroid."""
        poles, s = _poles(self.type, self.order), 1j * frequencies_hz / self.corner_hz
        delay = -np.sum(1 / poles).real
        response: Spectrum = np.exp(s * delay) / np.prod(1 - s[:, None] / poles, axis=1)
        return response


def stated_filter(gauge: RootGauge) -> AnalogueFilter | None:
    """The filter that the bench file gives for a gauge."""
    corner_hz = gauge.filter_hz
    return AnalogueFilter(corner_hz, gauge.filter_order, gauge.filter_type) if corner_hz else None


@cache
def _poles(kind: FilterType, order: int) -> Spectrum:
    """For a corner of 1 rad/s. scipy.signal has them, but takes a second to import."""
    if kind == "butterworth":
        return np.asarray(np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order)))
    factors = [
        math.perm(2 * order - k, order) / 2 ** (order - k) / math.factorial(k)
        for k in range(order + 1)
    ]
    polynomial = np.polynomial.Polynomial(factors)  # the reverse Bessel polynomial
    corner = brentq(lambda w: abs(polynomial(1j * w)) - math.sqrt(2) * factors[0], 0.5, 10)
    return np.asarray(polynomial.roots().astype(np.complex128) / corner)
