"""Faulty gauge signals in the supervisor. The pulses and their true peaks are the beam model's."""

from functools import cache

import numpy as np
import pytest

from analysis.supervision.gauge_signal import GaugeSignal
from analysis.supervision.pulse_finder import PulseFinder
from analysis.supervision.pulse_timing import PulseTiming
from analysis.supervision.pulses import GaugePulses
from daq.blocks import Channel, Samples
from tests.helpers.mixtures import RANGE_UM_M, clean
from tests.helpers.supervised import TEETH, break_tooth, signals_of, supervise

RATE_HZ, PEAK_UM_M, PITCH = 20000, 2000, 40
LIMIT = {"limits.max_strain_um_m": 1.15 * PEAK_UM_M}
ONE_TOOTH = ("root_1", "root_2")


@cache
def record(speed_rpm=1500, revolutions=50):
    steady = {"torque_ripple": 0.001, "load_scatter": 0.002, "speed_wander": 0.01}
    gears = {"pinion_teeth": 20, "wheel_teeth": 31, "gear": "pinion", "encoder": False}
    gauge = {"rate_hz": RATE_HZ, "peak_um_m": PEAK_UM_M, "torque_rate_hz": 100}
    return clean(3, speed_rpm=speed_rpm, revolutions=revolutions, **steady, **gears, **gauge)


def top(after_s=1.0, of=None):
    """The sample at the peak of the next engagement."""
    first = round(after_s * RATE_HZ)
    return first + int((of or record()).true_strain_um_m[first : first + 20 * PITCH].argmax())


def changed(change, gauges=("root_1",), of=None):
    """`change` alters each gauge's values in place."""
    signals = signals_of(of or record(), gauges)
    for name in gauges:
        change(signals[name][1])
    return signals


def dropouts(kind, *spans_s):
    def change(values):
        for start_s, length_s in spans_s:
            first, end = round(start_s * RATE_HZ), round((start_s + length_s) * RATE_HZ)
            values[first:end] = values[first - 1] if kind == "held" else kind

    return change


def doubled(values):
    values[top() - 2 * PITCH : top() + 2 * PITCH] *= 2


def spikes(values):
    for number, (samples, size) in enumerate([(1, 2e4), (6, -2e4), (3, 900), (6, 2e4), (6, 3000)]):
        for place in (top(0.5 + number / 4), top(0.6 + number / 4) + 7 * PITCH):
            values[place : place + samples] += size


def bursts(values, pitches_after_top=-1):
    random = np.random.default_rng(1)
    for after_s in np.arange(0.04, 1.9, 0.04):
        first = top(after_s) + pitches_after_top * PITCH
        values[first : first + 2 * PITCH] += random.normal(0, 0.3 * PEAK_UM_M, 2 * PITCH)


def hum_and_drift(values):
    times = np.arange(len(values)) / RATE_HZ
    values += PEAK_UM_M * (0.15 + 0.05 * times + 0.1 * np.sin(2 * np.pi * 50.1 * times))


def short_rails(values):
    for number, offset in enumerate((-45, -20, -5, 300)):
        values[top(0.5 + number / 4) + offset :][: 20 + 10 * number] = RANGE_UM_M


def rails_within_the_range(values):
    short_rails(values)
    np.minimum(values, 5000, out=values)


def regular_rails_and_rails_in_a_gap(values):
    dropouts("held", (1.3, 0.3))(values)
    dropouts(
        RANGE_UM_M,
        *((start_s, 0.003) for start_s in np.arange(0.2, 1, 0.04) + top(0) / RATE_HZ + 0.02),
    )(values)
    dropouts(RANGE_UM_M, *((start_s, 0.002) for start_s in (1.35, 1.41, 1.5)))(values)


FAULTS = [spikes, bursts, hum_and_drift, short_rails]
FAULTS += [rails_within_the_range, regular_rails_and_rails_in_a_gap]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_trips_a_limit_only_on_raw_samples(fault):
    limit = {"limits.max_strain_um_m": 1.25 * PEAK_UM_M}
    outcome = supervise(record(), changed(fault, ONE_TOOTH), limit)
    assert (outcome.message, outcome.failed) == ("", set())
    assert outcome.revolutions == pytest.approx(record().true_revolutions, abs=1)
    assert supervise(
        record(), changed(fault, ONE_TOOTH), limit | {"analysis.signal_quality": False}
    ).message


@pytest.mark.parametrize("sign", [1, -1])
def test_peaks_are_measured_from_the_unloaded_level_without_hum(sign):
    def change(values):
        values *= sign
        hum_and_drift(values)

    peaks = supervise(record(), changed(change)).peaks_um_m
    assert peaks[15:] == pytest.approx([PEAK_UM_M] * len(peaks[15:]), rel=0.05)


@pytest.mark.parametrize("fault", [len, spikes, hum_and_drift, lambda values: bursts(values, 5)])
def test_one_engagement_at_twice_the_load_stops_the_test_at_once_and_in_full(fault):
    signals = changed(lambda values: (doubled(values), fault(values)))
    outcome = supervise(record(), signals, {"limits.max_strain_um_m": 1.9 * PEAK_UM_M})
    assert 0 < outcome.stop_s - top() / RATE_HZ < 0.06
    assert outcome.peaks_um_m[-1] == pytest.approx(2 * PEAK_UM_M, rel=0.04)


@pytest.mark.parametrize(("factor", "range_peaks"), [(2, 1.2), (2, 1.5), (2, 1.8), (5, 2), (90, 2)])
def test_an_overload_that_clips_stops_the_test_whatever_the_offset(factor, range_peaks):
    def change(values):
        loaded = record().true_strain_um_m[top() - 2 * PITCH : top() + 2 * PITCH]
        values[top() - 2 * PITCH : top() + 2 * PITCH] += (factor - 1) * np.maximum(loaded, 0)
        values += 200

    limit = {"limits.max_strain_um_m": range_peaks * PEAK_UM_M + 150}
    outcome = supervise(record(), changed(change), limit, range_um_m=range_peaks * PEAK_UM_M + 200)
    assert 0 < outcome.stop_s - top() / RATE_HZ < 0.06
    assert not outcome.failed


def test_an_overload_without_flanks_from_the_start_is_known_by_its_rhythm():
    loaded = record().true_strain_um_m > 100

    def change(values):
        values[loaded] = RANGE_UM_M

    assert supervise(record(), changed(change), LIMIT).stop_s <= 0.45


def test_a_gauge_that_clips_alone_warns_once_and_keeps_working():
    outcome = supervise(record(), range_um_m=0.9 * PEAK_UM_M)
    text = "the load at root_1 reached the end of its range, so its true peak is not known"
    assert (outcome.warnings, outcome.message, outcome.failed) == ([text], "", set())


def frequent_spikes(values):
    values[::900] += 3000


@pytest.mark.parametrize("fault", [frequent_spikes, bursts, hum_and_drift])
def test_a_fault_at_standstill_does_not_look_like_a_turning_shaft(fault):
    values = np.random.default_rng(0).normal(0, 3, len(record().true_strain_um_m))
    fault(values)
    signals = signals_of(record()) | {"root_1": (RATE_HZ, values), "angle": (RATE_HZ, 0 * values)}
    assert supervise(record(), signals).message == ""
    raw = supervise(record(), signals, {"analysis.signal_quality": False})
    assert "the gauges show a turning shaft" in raw.message


def test_the_strain_of_a_tooth_that_stands_in_the_mesh_is_load():
    def stands_and_is_loaded(values):
        seconds = np.arange(len(values) - top(0.5)) / RATE_HZ
        values[top(0.5) :] = PEAK_UM_M * (1 + 0.125 * seconds) + np.sin(seconds * RATE_HZ)

    outcome = supervise(record(), changed(stands_and_is_loaded), LIMIT)
    assert outcome.stop_s == pytest.approx(top(0.5) / RATE_HZ + 1.2, abs=0.1)


@pytest.mark.parametrize("kind", ["held", 0.0, RANGE_UM_M, np.nan])
@pytest.mark.parametrize(("speed_rpm", "revolutions"), [(1500, 110), (400, 35)])
def test_dropouts_of_all_gauges_are_gaps_and_their_cycles_count(kind, speed_rpm, revolutions):
    of, early_s = record(speed_rpm, revolutions), 90 / speed_rpm
    change = dropouts(kind, (early_s, 0.1), (2.0, 0.002), (2.1, 1.5), (3.75, 0.2), (4.1, 0.1))
    outcome = supervise(of, changed(change, TEETH, of), LIMIT, block_s=0.1)
    assert (outcome.message, outcome.failed) == ("", set())
    assert outcome.revolutions == pytest.approx(of.true_revolutions, abs=1)
    warned = [] if kind is np.nan else [True]  # the source reports its own gaps
    assert ["dropped out 3 times" in each for each in outcome.warnings] == warned


@pytest.mark.parametrize(
    ("kind", "cause"), [("held", "no longer changes"), (RANGE_UM_M, "reached the end of its range")]
)
def test_a_gauge_that_stays_away_fails(kind, cause):
    of = record(revolutions=70)
    outcome = supervise(of, changed(dropouts(kind, (0.5, 9)), of=of), LIMIT)
    assert outcome.warnings == [f"the gauge root_1 {cause}; it is no longer used for any limit"]
    assert (outcome.failed, outcome.message) == ({"root_1"}, "")


@pytest.mark.parametrize(
    ("came_back", "torque_loss", "delay_s"), [(False, 0, 0.15), (True, 0.1, 0.05), (True, 0, 2.05)]
)
def test_torn_gauges_stop_the_test_as_soon_as_no_dropout_explains_them(
    came_back, torque_loss, delay_s
):
    of = record(revolutions=80)
    signals = changed(dropouts(RANGE_UM_M, *[(0.7, 0.01)] * came_back), TEETH, of)
    outcome = supervise(of, break_tooth(signals, 1.0, torn=True, torque_loss=torque_loss))
    assert "tooth 1 of the pinion" in outcome.message
    assert outcome.stop_s == pytest.approx(1 + delay_s, abs=0.051)


@pytest.mark.parametrize(
    ("gauges", "changes", "stops"),
    [
        (TEETH, {}, False),
        (TEETH, {"protection.pulse_loss": False}, True),
        (ONE_TOOTH, {}, True),
        (ONE_TOOTH, {"protection.gauge_clipping": False}, False),
    ],
)
def test_a_first_long_dropout_at_the_rail_needs_another_tooth_and_a_witness(gauges, changes, stops):
    signals = changed(dropouts(RANGE_UM_M, (1.0, 0.5)), gauges)
    outcome = supervise(record(), signals, changes)
    assert (bool(outcome.message), outcome.stop_s < 1.25) == (stops, stops)


@pytest.mark.parametrize("seed", range(3))
def test_the_cleaned_samples_do_not_depend_on_the_blocks(seed):
    values = changed(lambda each: [fault(each) for fault in FAULTS[:4]])["root_1"][1]
    dropouts("held", (0.9, 0.02))(values)

    def cleaned(cuts):
        pulses = GaugePulses(PulseFinder(RATE_HZ, PITCH / RATE_HZ, 0.5, 50), 1, PulseTiming())
        signal = GaugeSignal(Channel("", "", RATE_HZ, 0, -RANGE_UM_M, RANGE_UM_M), pulses, 0, 50)
        parts = zip([0, *cuts], np.split(values, cuts), strict=True)
        blocks = [signal.clean(Samples(first, part), 0, PITCH / RATE_HZ) for first, part in parts]
        return np.concatenate([each.values for each in blocks])

    cuts = np.cumsum(np.random.default_rng(seed).integers(1, 100, 790))
    np.testing.assert_array_equal(cleaned(cuts[cuts < len(values)].tolist()), cleaned([]))
