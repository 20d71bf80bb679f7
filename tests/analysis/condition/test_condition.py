import numpy as np
import pytest
from scipy.stats import kurtosis

from analysis.condition.strain import StrainTrends
from analysis.condition.synchronous import KurtosisIndicators, SynchronousAverage, VibrationAverage
from analysis.condition.vibration import VibrationTrend
from bench_config.schema.channels import RootGauge
from tests.helpers.specimens import hard_bench, monitor_test
from tests.helpers.support import make_bench, steps

ALONG = np.arange(20 * 16).reshape(20, 16) / 16  # in pitches
TONE = np.sin(2 * np.pi * ALONG) + 0.5 * np.sin(6 * np.pi * ALONG)


@pytest.mark.parametrize("turns", [1.0, 2 / 3])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_average_keeps_a_gears_orders_and_nothing_else(turns, direction):
    pinion = direction * np.arange(400_000) / 3217.3
    values = np.sin(2 * np.pi * 7 * turns * pinion) + np.sin(2 * np.pi * 3.7 * pinion)
    average = SynchronousAverage(20, turns, 16)
    parts = zip(np.split(values, 8), np.split(pinion % 1 * 360, 8), strict=True)
    records = [r for part in parts for r in average.feed(*part, 50_000, 400.0)]
    assert len(records) == 124 * turns // 40
    for record in records:
        assert record.values == pytest.approx(
            np.sin(2 * np.pi * 7 * (ALONG + 1 / 32) / 20), abs=0.04
        )
        assert (record.torque_nm, record.speed_rpm) == pytest.approx((400, 3e6 / 3217.3), rel=1e-4)


def test_fm4_and_na4():
    noise = np.random.default_rng(1).normal(size=(200, 320))
    kurtoses, tone = KurtosisIndicators(), 50 * np.sin(2 * np.pi * np.arange(320) / 320)
    assert kurtoses.of(noise + tone) == pytest.approx((3, 3), abs=0.06)
    noise[7, 100] = 30
    assert kurtoses.of(noise + tone)[0] == pytest.approx(kurtosis(noise.ravel()) + 3, rel=0.06)
    noise[7, 100] = 0  # twice the amplitude, over a mean variance of (1 + 1 + 4) / 3
    assert kurtoses.of(2 * noise)[1] == pytest.approx(3 * 16 / 2**2, rel=0.03)


def first_failure(change, torque=lambda number: 400):
    random, trend = np.random.default_rng(1), VibrationTrend(20, 16, 1.6, 7.2)
    for number in range(300):
        values = change(number, TONE.copy()) + random.normal(0, 0.05, TONE.shape)
        if trend.add(VibrationAverage(values, torque(number), 1500)):
            return number, trend.tooth
    return None


@pytest.mark.parametrize("tooth", [0, 11, 19])
def test_a_tooth_that_modulates_the_tone_is_named(tooth):
    touching = (ALONG - tooth) % 20 < 1.6
    number, found = first_failure(lambda n, tone: tone * (1 - 0.1 * touching * (n >= 100)))
    assert (101 <= number <= 106, found) == (True, tooth)


def test_a_knock_a_drift_and_a_new_load_are_no_failure():
    pattern = np.random.default_rng(2).normal(0, 0.3, TONE.shape)
    assert not first_failure(lambda n, tone: tone + 50 * tone * (ALONG // 1 == 3) * (n == 100))
    assert not first_failure(lambda n, tone: (tone + pattern) * (1 + n / 3000))
    assert not first_failure(
        lambda n, tone: tone + pattern * (n >= 99), lambda n: 400 + 50 * (n >= 99)
    )
    assert first_failure(lambda n, tone: tone + pattern * (n >= 99))


@pytest.mark.parametrize(
    ("falling", "vibration_confirms", "verdicts"),
    [
        (("root_1", "root_2", "root_3"), False, {"tooth"}),
        (("root_2",), False, {"gauge"}),
        (("root_1", "root_4"), False, {"gauge"}),
        (("root_4",), True, {"tooth"}),
        ((), True, set()),
    ],
)
def test_a_gauge_needs_confirmation(falling, vibration_confirms, verdicts):
    gauges = make_bench().sensors(RootGauge)
    trends = StrainTrends(gauges, 0.02)
    found = {
        trends.add(
            name,
            4 - 0.02 * max(number - 20, 0) * (name in falling),
            400,
            1500,
            vibration_confirms=vibration_confirms,
        )
        for number in range(40)
        for name in gauges
    }
    assert found - {None} == verdicts


@pytest.mark.parametrize(
    ("preset", "flaw", "changes", "expected"),
    [
        ("spur-30", {"tooth": 1}, {"channels.vibration": None}, "tooth pair 1"),
        ("spur-30", {"tooth": 22}, {}, "tooth pair 22"),
        ("fzg-c", {"tooth": 5}, {}, "tooth 5 of the pinion"),
        (
            "fzg-c",
            {"gear": "wheel", "tooth": 20, "growth_revolutions": 1200},
            {},
            "a tooth of the wheel",
        ),
    ],
)
def test_a_simulated_crack_is_found_before_the_fracture(preset, flaw, changes, expected):
    crack = {"onset_revolutions": 250, "onset_scatter": 0, "growth_revolutions": 700} | flaw
    quiet = {"simulation.vibration_noise_m_s2": 2, "simulation.crack": crack}
    sign, _, specimen = monitor_test(hard_bench(steps((500, 99)) | quiet | changes, preset), 1)
    assert (sign.place, specimen.broken, specimen.crack_length > 0) == (
        expected,
        False,
        True,
    )


def test_pitting_is_found_and_a_dying_gauge_is_not_taken_for_it():
    pitting = {"tooth": 9, "onset_revolutions": 600, "onset_scatter": 0, "growth_revolutions": 500}
    dying = {"simulation.gauges.root_1": {"dies_at_s": 14, "dying_s": 20}}
    changes = []
    _, turns, _ = monitor_test(
        make_bench(steps((500, 99)) | {"simulation.pitting": pitting} | dying), 1, changes
    )
    assert [(sign.failed, sign.place) for sign in changes] == [
        (False, "tooth pair 1"),
        (True, "tooth pair 9"),
    ]
    assert turns > 600


def test_a_gauge_that_has_died_confirms_no_other():
    trends, found = StrainTrends(make_bench().sensors(RootGauge), 0.02), set()
    for number in range(80):
        peaks = {"root_1": 4, "root_3": 4 - 0.02 * max(number - 60, 0)}
        peaks |= {"root_2": 4 - 0.02 * max(number - 20, 0)} if number < 30 else {}
        found |= {trends.add(name, peak, 400, 1500) for name, peak in peaks.items()}
    assert found == {None, "gauge"}
