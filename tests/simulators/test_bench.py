from itertools import islice

import numpy as np
import pytest
from scipy import signal

from daq.clock import InstantClock
from simulators.bench import SimulatedBench
from tests.helpers.support import analyze_simulated, make_bench, simulate, steps

QUIET = {
    f"simulation.{key}": 0.0
    for key in (
        "pitch_error_um",
        "misalignment_um",
        "load_scatter",
        "noise_um_m",
        "hum_um_m",
        "drift_um_m",
    )
}
MPA_PER_UM_M = 206000 / 0.91 / 1e6


def values(changes, seconds=None, seed=1):
    return {name: v for name, (_, _, v) in simulate(make_bench(changes), seconds, seed).items()}


def test_channels_come_at_their_own_rates():
    lengths = {name: len(v) for name, v in values({}, 2).items()}
    fast = ("root_1", "root_2", "root_3", "root_4", "angle", "vibration")
    assert lengths == dict.fromkeys(fast, 100_000) | {"torque": 100, "oil_temperature": 4}


def test_the_samples_depend_only_on_the_seed():
    first, again, other = (values({}, 0.2, seed)["root_1"] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_blocks_are_paced_by_absolute_deadlines():
    class LateClock(InstantClock):
        def sleep_until(self, deadline_s):
            super().sleep_until(deadline_s + 0.03)

    clock = LateClock()
    list(islice(SimulatedBench(make_bench(), 1, clock).blocks(), 10))
    assert clock.now_s() == pytest.approx(1.03)


def test_a_slow_pulse_matches_the_reference_calculation():
    run = values(QUIET | steps((300, 1, 60)) | {"channels.root_1.fillet_position_mm": -0.5})
    pitches = ((run["angle"] + 180) % 360 - 180) / 12
    stress = {name: run[name] * MPA_PER_UM_M for name in ("root_1", "root_2")}

    def at(name, position):
        return stress[name][np.argmin(abs(pitches - position))]

    assert stress["root_2"].max() == pytest.approx(287, rel=0.01)
    assert at("root_2", 0.66) == pytest.approx(244, rel=0.015)
    assert at("root_2", 0.5) < 0.7 * 244  # double contact on both sides
    assert at("root_2", 1.15) < 0.7 * 287
    assert at("root_1", -0.1) == pytest.approx(-44, abs=3)
    assert not stress["root_1"][abs(pitches) > 3].any()


def test_each_tooth_engages_once_per_revolution_at_its_angle():
    run = values({}, 2)
    for name, first_contact_deg in (("root_1", 0), ("root_4", 180)):
        peaks = signal.find_peaks(run[name], 2000, distance=500)[0]
        assert len(peaks) == 50
        assert run["angle"][peaks] - first_contact_deg == pytest.approx(10, abs=2.5)


def test_the_mesh_resonates_at_the_iso_6336_frequency():
    # n_E1 is 11900 rpm for this pair; one pair alone rings about 20 % lower.
    spectrum = abs(np.fft.rfft(values(QUIET | steps((750, 1, 500)))["vibration"]))
    assert 0.75 * 11900 / 2 < spectrum.argmax() < 1.05 * 11900 / 2
    assert spectrum.argmax() / 250 == pytest.approx(round(spectrum.argmax() / 250), abs=0.02)


def test_the_overshoot_grows_with_speed():
    peaks = [values(QUIET | steps((500, 0.5, rpm)))["root_1"].max() for rpm in (200, 1500, 3000)]
    assert 1.02 * peaks[0] < peaks[1] < peaks[2] / 1.1


def test_misalignment_tilts_the_load_as_a_bed_of_springs_would():
    run = values(QUIET | steps((600, 1, 60)) | {"simulation.misalignment_um": 20.0})
    single = (run["angle"] > 9.6) & (run["angle"] < 10.2)
    low, middle, high = (run[name][single].mean() for name in ("root_2", "root_1", "root_3"))
    deflection_um = 2000 * 600 / 90 / 20 / 12.8  # c' is 12.8 N/(mm·µm)
    assert (high - low) / middle == pytest.approx(20 * 12 / 20 / deflection_um, rel=0.02)


def test_pitch_error_changes_double_contact_but_not_single_contact():
    slow = QUIET | steps((300, 1, 60))
    true, wrong = values(slow), values(slow | {"simulation.pitch_error_um": 6.0})
    ratio = [
        wrong["root_1"][i] / true["root_1"][i]
        for i in (np.argmin(abs(true["angle"] - a)) for a in (4, 10))
    ]
    assert abs(ratio[0] - 1) > 0.03
    assert ratio[1] == pytest.approx(1, abs=0.003)


def test_noise_hum_and_quantisation():
    unloaded = steps((0, 2)) | {"simulation.hum_um_m": 6.0, "simulation.drift_um_m": 0.0}
    unloaded |= {"simulation.pitch_error_um": 0.0, "simulation.misalignment_um": 0.0}
    gauge = values(unloaded)["root_1"]
    assert 2 * abs(np.fft.rfft(gauge)[100]) / len(gauge) == pytest.approx(6, rel=0.01)
    assert np.sqrt(gauge.var() - 6**2 / 2) == pytest.approx(2, rel=0.02)
    assert np.diff(np.unique(gauge)).min() == pytest.approx(20000 / 2**16)


def test_the_zero_drifts_and_the_oil_warms():
    run = values(
        {"simulation.drift_um_m": 5000.0, "channels.oil_temperature.sample_rate_hz": 100}, 4
    )
    start, end = np.median(run["root_1"][:5000]), np.median(run["root_1"][-5000:])
    assert abs(end) > abs(start) + 3
    assert run["oil_temperature"][-100:].mean() > run["oil_temperature"][:100].mean() + 0.05


def test_a_small_range_clips():
    run = values({"channels.root_1.range_um_m": 1000.0, "limits": {}}, 0.2)
    assert run["root_1"].max() == 1000


@pytest.mark.parametrize("preset", ["spur-30", "fzg-c", "fzg-a"])
def test_each_preset_does_damage_at_once_and_lasts_for_hours(preset):
    first = make_bench(preset=preset).programme.steps[0].torque_nm
    result = analyze_simulated(steps((first, 2)), preset=preset)
    assert all(life.damage.damage > 0 and life.remaining_h > 2 for life in result.lives.values())
