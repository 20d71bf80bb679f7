from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.staircase.estimate import staircase
from analysis.wohler.points import Points
from bench_config import InputError

USUAL = "xxooxoooxxxoxoo"


def stairs(outcomes, first=500, step=20):
    """x is a failure and o a run-out."""
    failed = np.array([mark == "x" for mark in outcomes])
    loads = first + step * np.append(0, np.cumsum(np.where(failed, -1, 1))[:-1])
    return Points.of(loads, np.ones(len(loads)), ~failed)


def test_dixon_mood_by_hand():
    # Failures at 480 (1), 500 (4), 520 (1) and 540 (1): N = 7, A = 9, B = 17.
    found = staircase(stairs(USUAL))
    assert found.result.mean == pytest.approx(480 + 20 * (9 / 7 - 0.5))
    assert found.result.std == pytest.approx(1.62 * 20 * ((7 * 17 - 81) / 49 + 0.029))
    assert (found.dixon_mood.valid, found.next_load, found.warnings) == (True, 520, ())
    low, high = found.likelihood.bounds
    assert low < found.result.mean < high


def test_measured_loads_a_stray_and_an_aborted_test_change_nothing():
    points = stairs(USUAL)
    expected = staircase(points).result
    noisy = replace(points, loads=points.loads + np.random.default_rng(0).uniform(-2, 2, 15))
    assert staircase(noisy).result.mean == pytest.approx(expected.mean, abs=1)
    aborted = Points(*(np.array([value]) for value in (520.0, 1.0, True, True)))
    for more, words in (
        (Points.of([50], [1], [1]), "far from all others"),
        (aborted, "ended early"),
    ):
        found = staircase(points + more)
        assert (found.result, found.next_load) == (expected, 520)
        assert f"test 16 {'lay ' * (words[0] == 'f')}{words}" in found.warnings[0]


def test_a_sorted_table_gets_the_likelihood_and_no_dixon_mood():
    points = stairs(USUAL)
    found = staircase(points[np.argsort(points.loads)])
    assert found.dixon_mood is None
    assert found.result.mean == pytest.approx(staircase(points).likelihood.mean, rel=0.01)


@pytest.mark.parametrize(
    ("rule", "loads", "outcomes", "expected"),
    [
        ("shrinking", [500, 520], "ox", 505),
        ("shrinking", [500, 520, 505], "oxo", 517),
        ("unbroken", [500, 500, 480], "oxo", 480),
        ("unbroken", [500, 480, 480], "xox", 460),
        ("unbroken", [500, 480, 480, 480], "xooo", None),
    ],
)
def test_the_other_rules(rule, loads, outcomes, expected):
    points = Points.of(loads, np.ones(len(loads)), [mark == "o" for mark in outcomes])
    assert staircase(points, rule).next_load == expected


def test_the_first_test_needs_a_step():
    with pytest.raises(InputError, match="give --step"):
        staircase(stairs("x"))
    found = staircase(stairs("x"), step=25)
    assert (found.result, found.next_load) == (None, 475)


@settings(max_examples=25)
@given(st.text("xo", min_size=2, max_size=25))
def test_the_adaptive_load_is_lower_after_a_failure_and_free_of_units(outcomes):
    after = [staircase(stairs(outcomes + last, 1000), "adaptive").next_load for last in "xo"]
    assert after[0] < after[1]
    assert staircase(stairs(outcomes + "x", 1, 0.02), "adaptive").next_load == pytest.approx(
        after[0] / 1000, rel=1e-3
    )


def test_the_adaptive_rule_recovers_from_a_poor_guess():
    random, errors = np.random.default_rng(2), {"classic": [], "adaptive": []}
    for _ in range(15):
        strengths = 500 * np.exp(0.04 * random.standard_normal(12))
        for rule, count in (("classic", 12), ("adaptive", 9)):
            loads = [600.0]
            for n in range(1, count + 1):
                found = staircase(Points.of(loads, np.ones(n), loads < strengths[:n]), rule, 8)
                loads.append(found.next_load)
            errors[rule].append(abs((found.result.mean if found.result else loads[-1]) - 500))
    assert np.mean(errors["adaptive"]) < np.mean(errors["classic"])
