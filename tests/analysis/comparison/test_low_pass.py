"""The filters against those of SciPy."""

import numpy as np
import pytest
from scipy import signal

from analysis.comparison.low_pass import AnalogueFilter


@pytest.mark.parametrize("order", [1, 2, 5, 10])
def test_the_response_is_scipys_without_the_delay(order):
    frequencies = np.geomspace(1e-5, 5, 40)
    for kind, design in (
        ("butterworth", signal.buttap(order)),
        ("bessel", signal.besselap(order, "mag")),
    ):
        _, expected = signal.freqs_zpk(*design, frequencies)
        delay = -np.angle(expected[0]) / frequencies[0]
        found = AnalogueFilter(2000.0, order, kind).response(2000 * frequencies)
        assert found == pytest.approx(expected * np.exp(1j * delay * frequencies), abs=1e-6)
