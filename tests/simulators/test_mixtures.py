"""The truth of the benchmark's records, against closed forms."""

import numpy as np
import pytest
from scipy import signal

from tests.helpers.mixtures import FAULTS, clean, mixture

SMALL = {"revolutions": 20, "rate_hz": 25000, "speed_rpm": 1500, "peak_um_m": 2000}
SMALL |= {"pinion_teeth": 20, "wheel_teeth": 40}
STEADY = dict.fromkeys(("speed_wander", "torque_ripple", "load_scatter", "neighbour_share"), 0)


def test_the_truth_of_equal_pulses():
    record = clean(1, gear="wheel", **SMALL, **STEADY)
    stress_mpa = 2000e-6 * 206000 / 0.91
    assert record.true_damage == pytest.approx(20 / 3e6 * (stress_mpa / 400) ** 8, rel=1e-6)
    assert (record.true_revolutions, record.true_engagements) == pytest.approx((40, 20))


def test_the_encoder_and_the_pulses_show_the_true_revolutions():
    record = clean(2, gear="pinion", encoder=True, speed_wander=0.02, **SMALL)
    turned = np.ptp(np.unwrap(record.frame.array("angle"), period=360)) / 360
    assert turned == pytest.approx(record.true_revolutions, abs=0.002)
    pulses, _ = signal.find_peaks(record.frame.array("root_1"), 1500, distance=500)
    assert len(pulses) == record.true_engagements


@pytest.mark.parametrize("fault", sorted(set(FAULTS) - {"overloads", "few_samples"}))
def test_a_fault_changes_the_samples_but_not_the_truth(fault):
    sound, dirty = mixture(3, faults=False, **SMALL), mixture(3, **{fault: {}}, **SMALL)
    assert list(dirty.faults) == [fault]
    assert dirty.true_damage == sound.true_damage
    assert not np.allclose(dirty.frame.array("root_1"), sound.frame.array("root_1"), atol=10)


def test_an_overload_counts_in_the_truth_even_if_a_dropout_hides_it():
    keys = {"overloads": {"count": 1, "factor": 2}} | SMALL | STEADY
    seen = mixture(4, **keys)
    ((time_s, hidden),) = seen.overload_times_s.items()
    assert not hidden
    assert seen.frame.array("root_1").argmax() / 25000 == pytest.approx(time_s, abs=1e-4)
    assert seen.overload_peaks_um_m == pytest.approx([4000])
    usual = mixture(4, faults=False, **SMALL, **STEADY).true_damage
    assert seen.true_damage / usual == pytest.approx((19 + 2**8) / 20)
    lost = mixture(
        4, dropouts={"kind": "zero", "times_s": [time_s - 0.01], "duration_s": 0.02}, **keys
    )
    assert (lost.overload_times_s, lost.true_damage) == ({time_s: True}, seen.true_damage)
    assert lost.frame.array("root_1").max() < 2100
