import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from simulators.physics import faults

_STARTS, _LENGTHS = st.integers(-10, 100), st.integers(1, 40)
_DROPOUTS = st.builds(
    faults.Dropout, _STARTS, _LENGTHS, st.sampled_from(["held", "zero", "rail", "missing"])
)
_DISTURBANCES = st.builds(faults.Spike, _STARTS, _LENGTHS, st.just(9.0), st.booleans()) | st.builds(
    faults.Burst, _STARTS, _LENGTHS, st.just(2.0), st.tuples(st.integers(0, 9))
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(_DISTURBANCES), st.lists(_DROPOUTS), st.lists(st.integers(0, 100), min_size=1))
def test_no_fault_depends_on_the_size_of_the_blocks(disturbances, dropouts, cuts):
    def through_the_chain(edges):
        delay, receiver, blocks = faults.Delay(2.5), faults.Receiver(), []
        for first, end in pairwise(edges):
            blocks.append(delay.feed(np.arange(first, end) + 1.0))
            faults.add_disturbances(blocks[-1], first, disturbances)
            receiver.drop(blocks[-1], first, dropouts)
        return np.concatenate(blocks)

    whole, parts = through_the_chain([0, 100]), through_the_chain([0, *sorted(cuts), 100])
    assert np.array_equal(whole, parts, equal_nan=True)


def test_a_held_value_outlasts_a_dropout_within_it():
    values, receiver = np.arange(8.0), faults.Receiver()
    dropouts = [faults.Dropout(2, 5, "held"), faults.Dropout(3, 2, "zero")]
    for first in (0, 4):
        receiver.drop(values[first : first + 4], first, dropouts)
    assert values.tolist() == [0, 1, 1, 0, 0, 1, 1, 7]


def test_a_decaying_spike_is_an_exponential():
    values = np.zeros(6)
    faults.add_disturbances(values, 10, [faults.Spike(11, 3, -8.0, decaying=True)])
    assert values == pytest.approx([0, -8, -8 / math.e, -8 / math.e**2, 0, 0])


@pytest.mark.parametrize(
    ("kind", "order", "hz", "gain"),
    [
        ("butterworth", 2, 500, (1 + 0.5**4) ** -0.5),
        ("butterworth", 8, 1500, (1 + 1.5**16) ** -0.5),
        ("bessel", 4, 1000, 0.5**0.5),
        ("bessel", 2, 2000, 3 / abs(3 + 3j * 2 * 1.3617 - (2 * 1.3617) ** 2)),
    ],
)
def test_the_low_pass_has_the_gain_of_the_analogue_filter(kind, order, hz, gain):
    low_pass, sine = (
        faults.LowPass(1000, order, 2e5, kind),
        np.sin(np.arange(8000) * hz * math.tau / 2e5),
    )
    output = np.concatenate([low_pass.feed(block) for block in np.array_split(sine, 7)])
    assert output[4000:].std() * 2**0.5 == pytest.approx(gain, rel=0.002)


def test_a_delay_moves_a_ramp():
    assert faults.Delay(2.25).feed(np.arange(6.0)) == pytest.approx([0, 0, 0, 0.75, 1.75, 2.75])


def test_wander_is_the_integral_of_a_sine():
    expected, _ = integrate.quad(lambda t: 0.02 * math.sin(math.tau * t / 3 + 1), 0, 4.4)
    assert faults.wander(np.array([4.4]), 0.02, 3, 1) == pytest.approx([expected])
