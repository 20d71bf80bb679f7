from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.staircase.estimate import staircase
from analysis.wohler.points import Points
from bench_config import InputError

USUAL = "xxooxoooxxxoxoo"


def up_and_down(outcomes, first=500, step=20):
    """x is a failure and o a run-out."""
    failed = np.array([mark == "x" for mark in outcomes])
    loads = first + step * np.append(0, np.cumsum(np.where(failed, -1, 1))[:-1])
    return Points.of(loads, np.ones(len(loads)), ~failed)


def test_dixon_mood_by_hand():
    # Failures at 480 (1), 500 (4), 520 (1) and 540 (1): N = 7, A = 9, B = 17.
    result = staircase(up_and_down(USUAL))
    assert result.mean == pytest.approx(480 + 20 * (9 / 7 - 0.5))
    assert result.std == pytest.approx(1.62 * 20 * ((7 * 17 - 81) / 49 + 0.029))
    assert (result.dixon_mood.valid, result.next_load, result.warnings) == (True, 520, ())
    low, high = result.likelihood.bounds
    assert low < result.mean < high


def test_measured_loads_an_outlier_and_an_aborted_test_change_nothing():
    points = up_and_down(USUAL)
    expected = staircase(points)
    noisy = replace(points, loads=points.loads + np.random.default_rng(0).uniform(-2, 2, 15))
    assert staircase(noisy).mean == pytest.approx(expected.mean, abs=1)
    aborted = Points(*(np.array([value]) for value in (520.0, 1.0, True, True)))
    for more, words in (
        (Points.of([50], [1], [1]), "lay far from all others"),
        (aborted, "ended early"),
    ):
        result = staircase(points + more)
        assert (result.dixon_mood, result.mean, result.next_load) == (
            expected.dixon_mood,
            expected.mean,
            520,
        )
        assert f"test 16 {words}" in result.warnings[0]


def test_a_sorted_table_gets_the_likelihood_and_no_dixon_mood():
    points = up_and_down(USUAL)
    result = staircase(points[np.argsort(points.loads)])
    assert result.dixon_mood is None
    assert result.mean == pytest.approx(staircase(points).likelihood.mean, rel=0.01)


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
    with pytest.raises(InputError, match="give step="):
        staircase(up_and_down("x"))
    result = staircase(up_and_down("x"), step=25)
    assert (result.mean, result.next_load) == (None, 475)


@settings(max_examples=25)
@given(st.text("xo", min_size=2, max_size=25))
def test_the_adaptive_load_is_lower_after_a_failure_and_independent_of_the_unit(outcomes):
    after = [staircase(up_and_down(outcomes + last, 1000), "adaptive").next_load for last in "xo"]
    assert after[0] < after[1]
    assert staircase(up_and_down(outcomes + "x", 1, 0.02), "adaptive").next_load == pytest.approx(
        after[0] / 1000, rel=1e-3
    )


def test_the_adaptive_rule_recovers_from_a_poor_guess():
    random, errors = np.random.default_rng(2), {"classic": [], "adaptive": []}
    for _ in range(15):
        strengths = 500 * np.exp(0.04 * random.standard_normal(12))
        for rule, count in (("classic", 12), ("adaptive", 9)):
            loads = [600.0]
            for n in range(1, count + 1):
                result = staircase(Points.of(loads, np.ones(n), loads < strengths[:n]), rule, 8)
                loads.append(result.next_load)
            errors[rule].append(abs((result.mean or loads[-1]) - 500))
    assert np.mean(errors["adaptive"]) < np.mean(errors["classic"])
