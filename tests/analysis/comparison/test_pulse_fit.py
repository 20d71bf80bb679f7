"""Filters, sampling, extended contact, reversed torque and drift, on pulses of the beam model."""

import numpy as np
import pytest

from analysis import analyze
from bench_config import load_bench
from simulators.physics.beam.pulse import BeamGauge
from tests.helpers.mixtures import ArrayRecording, mixture
from tests.helpers.support import shared, warnings_of

PLAIN = {
    "pinion_teeth": 25,
    "wheel_teeth": 41,
    "module_mm": 3.5,
    "gear": "pinion",
    "speed_rpm": 1490.0,
    "rate_hz": 40000.0,
    "revolutions": 30,
    "encoder": False,
    "peak_um_m": 2000.0,
    "neighbour_share": 0.04,
    "noise_um_m": 3.0,
    "extension": 0.0,
    "torque_ripple": 0.0,
    "load_scatter": 0.0,
    "speed_wander": 0.002,
}
MESH_HZ = 1490 / 60 * 25


def record(**changes):
    return mixture(1, faults=False, **PLAIN | changes)


def gauge_of(recorded, **keys):
    bench = recorded.bench
    channels = bench.channels | {"root_1": bench.channels["root_1"].model_copy(update=keys)}
    result = analyze(recorded.frame, bench.model_copy(update={"channels": channels}))
    return result, result.channels["root_1"]


def text_of(result, topic):
    (text,) = (each.text for each in result.findings if each.topic == topic)
    return text


def predicted_by(step, other):
    """The prediction of a step at the positions of the other step's mean pulse."""
    return np.interp(other.shape.positions, step.calculated.positions, step.calculated.shape_um_m)


@pytest.fixture(scope="module")
def plain():
    result, gauge = gauge_of(record())
    assert (warnings_of(result), gauge.verdict.agrees) == ([], True)
    return gauge


@pytest.mark.parametrize(
    ("kind", "order", "corner"),
    [("butterworth", 4, 3), ("bessel", 4, 3.5), ("butterworth", 2, 1.5)],
)
def test_an_unstated_filter_is_recovered_and_not_blamed_on_the_gauge(kind, order, corner):
    result, gauge = gauge_of(record(low_pass={"kind": kind, "order": order, "corner": corner}))
    (step,) = gauge.steps
    true_error = step.peak_um_m / PLAIN["peak_um_m"] - 1
    assert step.to_dict()["estimated_filter_hz"] == pytest.approx(corner * MESH_HZ, rel=0.15)
    assert step.peak_error == pytest.approx(true_error, abs=0.02)
    assert abs(true_error) < step.peak_error_bound
    assert (gauge.verdict.causes, warnings_of(result)) == (
        ("bandwidth",),
        ["bandwidth", "reliable"],
    )
    assert "channels.root_1.filter_hz = " in text_of(result, "bandwidth")


def test_a_stated_filter_is_part_of_the_prediction(plain):
    filtered = record(low_pass={"kind": "butterworth", "order": 4, "corner": 2})
    result, gauge = gauge_of(filtered, filter_hz=2 * MESH_HZ)
    (step,), unfiltered = gauge.steps, plain.steps[0].calculated
    assert (gauge.verdict.agrees, step.to_dict()["estimated_filter_hz"]) == (True, None)
    assert step.calculated.reading_ratio == pytest.approx(unfiltered.reading_ratio, abs=0.015)
    assert step.calculated.peak_ratio == pytest.approx(unfiltered.peak_ratio, abs=0.02)
    assert gauge.verdict.position.error_mm == pytest.approx(
        plain.verdict.position.error_mm, abs=0.1
    )
    misfits = [
        np.abs(predicted_by(each, step) - step.shape.strain_um_m).max()
        for each in (step, *plain.steps)
    ]
    assert misfits[0] < 0.4 * misfits[1]
    assert "too little bandwidth" in text_of(result, "bandwidth")
    wrong, _ = gauge_of(filtered, filter_hz=8 * MESH_HZ)
    assert "not the one that the bench file states" in text_of(wrong, "bandwidth")


def test_a_stated_filter_that_the_pulses_do_not_show_is_omitted():
    result, gauge = gauge_of(record(), filter_hz=2.0)  # kHz for Hz
    assert "too sharp for its stated filter" in text_of(result, "bandwidth")
    assert gauge.verdict.agrees


def test_too_few_samples_are_named_with_the_size_of_the_error():
    result, gauge = gauge_of(record(few_samples={"per_engagement": 14.3}))
    (step,) = gauge.steps
    assert step.peak_error == pytest.approx(step.peak_um_m / PLAIN["peak_um_m"] - 1, abs=0.01)
    assert step.peak_error < -0.015
    assert warnings_of(result) == ["reliable", "sampling"]
    assert "too low and the damage about" in text_of(result, "sampling")


def test_extended_contact_is_recovered_and_not_blamed_on_the_gain(plain):
    result, gauge = gauge_of(record(extension=0.15))
    assert gauge.steps[0].extension_pitches == pytest.approx(0.15, abs=0.015)
    assert gauge.verdict.reading_ratio == pytest.approx(plain.verdict.reading_ratio, abs=0.015)
    assert (warnings_of(result), plain.steps[0].extension_pitches) == ([], 0)
    assert "beyond each end of the path" in text_of(result, "extended_contact")


def test_a_drifting_reading_is_a_trend_and_no_gauge_factor():
    drifting = record(revolutions=75)
    strain = drifting.frame.signals["root_1"][2]
    strain *= np.linspace(1, 0.75, len(strain))
    result, gauge = gauge_of(drifting)
    assert gauge.steps[0].drift.change == pytest.approx(-0.25, abs=0.01)
    assert gauge.verdict.causes == ("drift",)
    assert "root_1 falls by 2" in text_of(result, "trend")


def test_engagements_that_are_left_out_are_counted_aloud():
    recorded = record(revolutions=75, torque_rate_hz=100.0)
    recorded.frame.signals["torque"][2][100:200] = 0.0
    result, gauge = gauge_of(recorded)
    assert gauge.not_compared.count == pytest.approx(25, abs=3)
    assert f"leaves out {gauge.not_compared.count} of 7" in text_of(result, "not_compared")


def test_reversed_torque_is_compared_with_the_other_flank():
    bench = record().bench
    beam, times = BeamGauge(bench, bench.channels["root_1"]), np.arange(160_000) / 40000
    positions = np.linspace(-4, 21, 5001)
    forward, backward = (
        np.interp(times * MESH_HZ % 25 - 4, positions, beam.strain(positions, reversed_torque=way))
        for way in (False, True)
    )
    strain = np.where(times < 2, 500 * forward, 400 * backward)
    torque = np.repeat([500.0, -400.0], 200)
    signals = {"root_1": ("µm/m", 40000.0, strain), "torque": ("N·m", 100.0, torque)}
    result = analyze(ArrayRecording(signals), bench)
    gauge = result.channels["root_1"]
    assert [step.torque_nm for step in gauge.steps] == pytest.approx([500, -400], rel=0.01)
    step = gauge.steps[1]
    predicted = predicted_by(step, step)
    assert np.median(np.abs(predicted - step.shape.strain_um_m)[predicted > 100]) < 100
    assert step.root_stress_mpa == pytest.approx(0.8 * gauge.steps[0].root_stress_mpa, rel=0.08)
    assert gauge.verdict.agrees
    assert "polarity" not in warnings_of(result)


@pytest.mark.parametrize(
    ("name", "causes"),
    [("clean", ()), ("filter_2_khz", ("bandwidth",)), ("corner_contact", ())],
)
def test_records_of_a_third_pulse_model(name, causes):
    bench = load_bench(shared("inputs/signals/bench.toml"))
    gauge = analyze(shared(f"inputs/signals/{name}.tdms"), bench).channels["root_1"]
    (step,) = (step.to_dict() for step in gauge.steps)
    assert gauge.verdict.causes == causes
    assert step["estimated_filter_hz"] == (pytest.approx(2000, rel=0.03) if causes else None)
    assert step["extension_pitches"] == pytest.approx(0.15 * (name == "corner_contact"), abs=0.01)
