"""A resumed test keeps the baselines of condition monitoring."""

import json
from pathlib import Path

import numpy as np
import pytest

from analysis.condition.strain import StrainTrends
from analysis.condition.synchronous import VibrationAverage
from analysis.condition.vibration import VibrationTrend
from bench_config.schema.channels import RootGauge
from daq.readers.open import open_run
from tests.analysis.condition.test_condition import ALONG, TONE
from tests.helpers.support import make_bench, steps

GAUGES = {n: g for n, g in make_bench().sensors(RootGauge).items() if n in ("root_1", "root_2")}
PATTERN = np.random.default_rng(2).normal(0, 0.3, TONE.shape)


def strain_causes(peaks, saved=None, torque_nm=400):
    """The first cause with its number, and the baselines as a checkpoint gives them back."""
    trends = StrainTrends(GAUGES, 0.02, saved)
    found = [(n, trends.add(g, p, torque_nm, 1500)) for n, p in enumerate(peaks) for g in GAUGES]
    causes = {cause: number for number, cause in reversed(found) if cause}
    return causes, json.loads(json.dumps(trends.baselines))


def test_a_change_that_began_before_the_pause_adds_up():
    causes, saved = strain_causes([4.0] * 20 + [3.94] * 3)  # 1.5 % of the 2 %
    assert (causes, strain_causes([3.91] * 30)[0]) == ({}, {})  # a new baseline would hide it
    assert strain_causes([3.91] * 30, saved)[0]["tooth"] == 2


@pytest.mark.parametrize(("cold", "causes"), [(0.975, {}), (1.015, {}), (0.9, {"pause": 1})])
def test_a_jump_in_the_pause_is_at_most_a_warning(cold, causes):
    saved = strain_causes([4.0] * 70)[1]
    assert strain_causes([4 * cold] * 30, saved)[0] == causes
    assert strain_causes([4 * cold] * 3 + [3.9 * cold] * 2, saved)[0]["tooth"] == 4


def test_another_torque_learns_its_own_baseline_and_a_short_recording_loses_none():
    saved = strain_causes([4.0] * 20)[1]
    assert strain_causes([3.0] * 30, saved, torque_nm=500)[0] == {}
    assert strain_causes([3.0] * 3, saved, torque_nm=500)[1] == saved


def vibration(values, count, saved=None, seed=1):
    random, trend = np.random.default_rng(seed), VibrationTrend(20, 16, 1.6, 7.2, saved)
    noisy = (values + random.normal(0, 0.05, TONE.shape) for _ in range(count))
    failed = [n for n, each in enumerate(noisy) if trend.add(VibrationAverage(each, 400, 1500))]
    return failed[:1], trend


@pytest.mark.parametrize("loss", [0.1, 0.6])
def test_a_tooth_that_changed_in_the_pause_is_found_by_its_vibration(loss):
    saved = json.loads(json.dumps(vibration(TONE + PATTERN, 80)[1].state()))
    cracked = TONE * (1 - loss * ((ALONG - 11) % 20 < 1.6)) + PATTERN
    assert vibration(cracked, 40, seed=2)[0] == []
    (number,), trend = vibration(cracked, 10, saved, seed=2)
    assert (number < 7, trend.tooth) == (True, 11)
    assert vibration(TONE + PATTERN, 2, saved)[1].learned


@pytest.mark.parametrize("change", [0, 0.01, 0.02, 0.03, 0.05, 0.1, 0.3])
def test_a_change_of_all_teeth_in_the_pause_is_no_failure(change):
    saved = vibration(TONE + PATTERN, 80)[1].state()
    for seed in range(10):
        other = np.random.default_rng([seed, 1]).normal(0, change, TONE.shape)
        assert vibration(TONE + PATTERN + other, 60, saved, seed + 2)[0] == []


def test_a_resumed_recording_is_protected_again_after_two_averages(cli, bench_file):
    small = {f"channels.root_{n}": None for n in (3, 4)}
    record = ("record", bench_file(steps((500, 20)) | small), "--out", "r", "--simulate", "--fast")
    cli(*record, "--duration", 15)
    told = cli(*record, "--resume", "--json").json
    assert told["stop_reason"] == "programme_end"
    assert [told["protection"][n]["active"] for n in ("tooth_strain", "tooth_vibration")] == [
        True
    ] * 2
    assert len(open_run(Path("r")).checkpoint("analysis")) < 6000


def test_a_small_jump_in_the_pause_does_not_freeze_the_baseline():
    """The gauges drift by 0.6 % before the pause, jump by 0.7 %, and then drift slowly by 2 %."""
    saved = strain_causes([4.0] * 70 + [4.024])[1]
    assert strain_causes(np.linspace(4.052, 4.132, 600), saved)[0] == {}


@pytest.mark.parametrize("gain", [0.7, 0.9, 0.96, 1.04, 1.1, 1.3])
def test_a_louder_or_quieter_mesh_after_the_pause_is_no_failure(gain):
    """One healthy tooth has a pitch error, so only its residual shows the change of gain."""
    uneven = TONE * (1 + 0.6 * ((ALONG - 11) % 20 < 1.6))
    saved = vibration(uneven, 80)[1].state()
    for seed in range(2, 7):
        assert vibration(gain * uneven, 40, saved, seed)[0] == []
