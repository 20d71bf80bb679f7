"""The whole analysis, on signals whose answers are known."""

import tracemalloc
from itertools import islice

import numpy as np
import pandas as pd
import pytest
import rainflow

from analysis import analyze
from analysis.evaluation.evaluator import Evaluator
from analysis.evaluation.results import Provenance
from analysis.features.context import AnalysisContext
from analysis.features.extractor import FeatureExtractor
from analysis.live.observer import LiveAnalysis
from bench_config import InputError
from daq import open_recording
from daq.blocks import Block, Channel, Samples
from daq.clock import InstantClock
from simulators.bench import SimulatedBench
from tests.helpers.support import (
    MemoryRecording,
    analyze_simulated,
    make_bench,
    simulate,
    steps,
    warnings_of,
)

TWO_STEPS = steps((400, 2), (800, 2))
GAUGE_CURVE = {
    "measure": "maximum",
    "stress_ratio": 0.0,
    "reference": "gauge",
    "failure_probability": 0.5,
    "slope": 5.0,
    "knee_cycles": 1e6,
    "knee_stress_mpa": 206.0,
}


@pytest.fixture(scope="module")
def signals():
    return simulate(make_bench(TWO_STEPS))


@pytest.fixture(scope="module")
def healthy(signals):
    return analyze(MemoryRecording(signals), make_bench(TWO_STEPS), verify=True)


def changed(signals, name, change):
    unit, rate, values = signals[name]
    return MemoryRecording(signals | {name: (unit, rate, change(values.copy()))})


def pulses(height, seconds=4, period=2000):
    """Flat-topped pulses of 1.65 pitches, one for each turn of 30 teeth at 50 kS/s."""
    phase = np.arange(50_000 * seconds) % period / period
    return ("µm/m", 50_000, np.where(abs(phase - 0.5) < 1.65 / 60, float(height), 0.0))


def test_root_damage_and_remaining_life_by_hand():
    bench = make_bench(
        {"analysis.root_curve": GAUGE_CURVE, "analysis.stress_state": "plane_stress"}
    )
    gauge = analyze(MemoryRecording({"root_1": pulses(2000)}), bench).channels["root_1"]
    life = 1e6 / 2**5  # 2000 µm/m are 412 MPa, twice the knee
    assert (gauge.cycles, gauge.engagements) == (100, 100)
    assert gauge.damage == pytest.approx(100 / life)
    assert gauge.life.damage.equivalent_stress_mpa == pytest.approx(412)
    assert gauge.life.remaining_cycles == pytest.approx(life - 100)
    assert gauge.life.remaining_h == pytest.approx((life - 100) / 25 / 3600)
    assert gauge.life.history[-1] == pytest.approx(gauge.damage)


def test_a_reading_becomes_the_standards_stress():
    # The reference trial: 287 MPa under a gauge at 30° where ISO 6336 gives 303.2 MPa.
    recording = MemoryRecording({"root_1": pulses(287 / 206000 * 0.91 * 1e6)})
    gauge = analyze(recording, make_bench(), torque_nm=300).channels["root_1"]
    (step,) = gauge.steps
    assert step.gauge_stress_mpa == pytest.approx(287)
    assert step.fillet_stress_mpa == pytest.approx(296.2, rel=0.005)
    assert step.root_stress_mpa == pytest.approx(303.2, rel=0.005)
    assert gauge.life.damage.highest_stress_mpa == pytest.approx(303.2, rel=0.005)


def test_flank_damage_by_hand():
    keys = ("dynamic_factor", "flank_face_load_factor", "flank_transverse_load_factor")
    bench = make_bench(
        {
            "gears.factors": dict.fromkeys(keys, 1.0),
            "gears.pinion.factors": {"single_contact_factor": 1.0},
            "analysis.flank_curve": GAUGE_CURVE
            | {"reference": "nominal", "knee_stress_mpa": 1000.0},
        }
    )
    recording = MemoryRecording(
        {"root_1": pulses(100), "torque": ("N·m", 100, np.full(400, -300.0))}
    )
    result = analyze(recording, bench)
    assert result.flanks["pinion"].damage.damage == pytest.approx(100 * 1.1397**5 / 1e6, rel=1e-3)
    assert result.governing[0] == "flank"


def test_the_root_governs_when_its_curve_is_the_weaker(signals):
    result = analyze(MemoryRecording(signals), make_bench({"analysis.root_curve": GAUGE_CURVE}))
    assert result.governing == ("root", "root at root_3")
    assert result.findings[0].text.startswith("The root governs.")


def test_remaining_life_is_for_the_last_load():
    steady = analyze_simulated(steps((800, 10)))
    for place, life in analyze_simulated(steps((400, 5), (800, 11))).lives.items():
        assert life.remaining_h == pytest.approx(steady.lives[place].remaining_h, rel=0.05)


def test_a_healthy_bench(healthy, signals):
    gauge = healthy.channels["root_1"]
    expected = sum(n for size, n in rainflow.count_cycles(signals["root_1"][2]) if size > 50)
    assert (gauge.cycles, gauge.engagements, healthy.verified) == (expected, 100, True)
    assert [step.torque_nm for step in gauge.steps] == pytest.approx([400, 800], rel=0.002)
    assert warnings_of(healthy) == []


@pytest.mark.parametrize("encoder", [True, False])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_gauge_that_reads_8_per_cent_high_is_recovered(encoder, seed):
    changes = TWO_STEPS | {"simulation.gauges.root_1.gain": 1.08}
    result = analyze_simulated(changes | ({} if encoder else {"channels.angle": None}), seed)
    for name, gain in (("root_1", 1.08), ("root_4", 1.0)):
        ratios = [step.calculated.reading_ratio for step in result.channels[name].steps]
        assert ratios == pytest.approx([gain, gain], abs=0.01)


def test_the_scatter_of_the_peaks_is_recovered():
    heights = np.random.default_rng(1).normal(1, 0.03, 100)
    unit, rate, values = pulses(2000)
    recording = MemoryRecording({"root_1": (unit, rate, values * np.repeat(heights, 2000))})
    (step,) = analyze(recording, make_bench()).channels["root_1"].steps
    assert step.peak_um_m == pytest.approx(2000 * heights.mean())
    assert step.peak_scatter_um_m == pytest.approx(2000 * heights.std(ddof=1))


@pytest.mark.parametrize(
    "changes",
    [
        {"channels.root_1.gear": "wheel"},
        {"channels.root_1.flank": "left"},
        {"channels.root_1.inverted": True, "channels.root_1.zero_um_m": 400.0},
        {"channels.root_1.fillet_position_mm": -1.2},
        {"channels.root_1.sample_rate_hz": 25600.0, "channels.torque.sample_rate_hz": 7.0},
        {"gears.driver": "wheel", "channels.angle": None, "channels.root_1.gear": "wheel"},
    ],
)
def test_other_mountings_on_an_unequal_pair(changes):
    result = analyze_simulated(steps((400, 2.4)) | changes, preset="fzg-c")
    gauge = result.channels["root_1"]
    assert gauge.engagements == pytest.approx(40 if gauge.gear == "wheel" else 60, abs=1)
    assert gauge.steps[0].calculated.reading_ratio == pytest.approx(1, abs=0.01)
    assert result.flanks["wheel"].damage.equivalent_cycles < 41
    assert warnings_of(result) == []


def test_steps_of_speed_are_kept_apart():
    result = analyze_simulated(steps((600, 3, 600), (600, 2, 1500)) | {"channels.angle": None})
    assert [s.speed_rpm for s in result.channels["root_1"].steps] == pytest.approx(
        [600, 1500], rel=0.005
    )


@pytest.mark.parametrize("block_s", [0.013, 0.77, 100])
def test_the_result_does_not_depend_on_the_block_size(signals, healthy, block_s):
    result = analyze(MemoryRecording(signals, block_s), make_bench(TWO_STEPS))
    assert result.quality == healthy.quality
    assert [life.damage for life in result.lives.values()] == [
        o.damage for o in healthy.lives.values()
    ]
    assert (
        result.channels["root_2"].steps[1].peak_um_m
        == healthy.channels["root_2"].steps[1].peak_um_m
    )


def test_the_live_input_gives_the_same_result(signals, healthy):
    bench = make_bench(TWO_STEPS)
    source = SimulatedBench(bench, 1, InstantClock())
    live = LiveAnalysis(bench, source.channels, None)
    for block in islice(source.blocks(), 40):
        live.observe(block)
    during_h = live.evaluator.remaining_h("root_1")
    live.finish()
    result = live.evaluator.result(Provenance("live", True))
    assert during_h is None  # only 25 revolutions of the second step are known by then
    assert result.quality["vibration"].maximum == healthy.quality["vibration"].maximum
    assert result.diagnosis.verdicts == healthy.diagnosis.verdicts
    assert not result.flanks  # rating them at each new load would delay the recorder
    for name, gauge in healthy.channels.items():  # only a run rounds its corrected points
        assert result.channels[name].life.history == pytest.approx(gauge.life.history, rel=1e-4)
        assert result.channels[name].remaining_h == pytest.approx(gauge.remaining_h, rel=1e-4)


def test_memory_stays_flat():
    values = pulses(2000, 1, 200)[2][:5000]
    context = AnalysisContext(make_bench(), {"root_1": Channel("root_1", "µm/m", 5000)}, 500)
    extractor, evaluator = FeatureExtractor(context), Evaluator(context)
    blocks = (Block({"root_1": Samples(5000 * i, values.copy())}, i + 1) for i in range(400))
    tracemalloc.start()
    held = []
    for _ in range(2):
        for block in islice(blocks, 200):
            extractor.feed(block)
            evaluator.add(extractor.take())
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 100_000  # 8 MB of samples went through


def cut_out(values):
    values[60_000:70_000] = np.nan
    return values


@pytest.mark.parametrize(
    ("name", "change", "topic"),
    [
        ("root_1", cut_out, "gaps"),
        ("root_1", lambda x: x[:100_000], "gaps"),
        ("root_1", lambda x: np.minimum(4 * x, 10_000), "clipping"),
        ("root_1", lambda x: 0 * x, "dead"),
        ("root_1", lambda x: x / 1e6, "gate"),
        ("root_1", lambda x: -x, "polarity"),
        ("root_1", lambda x: 2.7 * x, "overload"),
        ("root_1", lambda x: np.random.default_rng(1).normal(0, 300, len(x)), "engagements"),
        ("angle", lambda x: 0 * x, "encoder"),
        ("angle", lambda x: 2 * x % 360, "engagements"),
        ("torque", lambda x: np.where(np.arange(len(x)) < 150, np.nan, x), "flank"),
    ],
)
def test_faults_in_the_data_are_reported(signals, name, change, topic):
    assert topic in warnings_of(analyze(changed(signals, name, change), make_bench(TWO_STEPS)))


def test_a_gap_is_listed_and_not_filled(signals, healthy):
    result = analyze(changed(signals, "root_1", cut_out), make_bench(TWO_STEPS), verify=True)
    (gap,) = result.quality["root_1"].gaps
    assert (gap.start_s, gap.duration_s, result.verified) == (1.2, 0.2, True)
    assert result.channels["root_1"].engagements == healthy.channels["root_1"].engagements - 5


def test_a_miswired_gauge_still_gives_its_damage(signals, healthy):
    result = analyze(changed(signals, "root_1", lambda x: -x), make_bench(TWO_STEPS))
    assert result.channels["root_1"].damage == pytest.approx(healthy.channels["root_1"].damage)


def test_spikes_are_no_engagements(signals):
    def spiked(values):
        values[500::7000] = 9000
        return values

    result = analyze(changed(signals, "root_1", spiked), make_bench(TWO_STEPS))
    assert result.channels["root_1"].engagements == 100


def test_too_few_samples_for_the_peak_are_reported():
    result = analyze_simulated(steps((600, 2)) | {"channels.root_1.sample_rate_hz": 5000.0})
    (warning,) = (finding.text for finding in result.findings if finding.topic == "sampling")
    assert warning.startswith("root_1: an engagement has as few as 11 samples")


@pytest.mark.parametrize(
    ("name", "unit", "scale", "options"),
    [
        ("Root 1", "m/m", 1e-6, {}),
        ("CH 3", "mm/m", 1e-3, {}),
        ("CH 3", "MPa", 0.206, {}),
        ("CH 3", "V", 1e-3, {"units": {"ch3": "mm/m"}, "columns": {"root_1": "CH 3"}}),
    ],
)
def test_names_and_units_are_mapped(name, unit, scale, options):
    recording = MemoryRecording({name: (unit, 50_000, pulses(2000 * scale, 1)[2])})
    matrix = analyze(recording, make_bench(), **options).channels["root_1"].matrix
    assert matrix.max_range == pytest.approx(2000)


@pytest.mark.parametrize(
    ("channels", "options", "cause"),
    [
        ({"a": "µm/m", "b": "µm/m"}, {}, "a and b could each be root_1"),
        ({"a": "V", "b": "V"}, {}, "columns={'root_1': 'COLUMN'}"),
        ({"root_1": "V"}, {}, 'is in "V"'),
        ({"a": "µm/m"}, {"columns": {"root_11": "a"}}, "did you mean root_1"),
        ({"root_1": "µm/m", "torque": "Nm"}, {"torque_nm": 5}, "has a torque channel"),
    ],
)
def test_an_unclear_channel_is_an_error(channels, options, cause):
    recording = MemoryRecording({name: (unit, 100, np.zeros(9)) for name, unit in channels.items()})
    with pytest.raises(InputError, match=cause):
        analyze(recording, make_bench(), **options)


@pytest.mark.parametrize("encoder", [True, False])
@pytest.mark.parametrize(("slow_nm", "fast_nm"), [(500, 900), (900, 500)])
def test_a_slow_step_does_not_disturb_a_fast_one(encoder, slow_nm, fast_nm):
    only = {f"channels.{name}": None for name in ("root_2", "root_3", "root_4", "vibration")}
    only |= {} if encoder else {"channels.angle": None}
    both = analyze_simulated(only | steps((slow_nm, 12, 30), (fast_nm, 6, 1500)))
    parts = [analyze_simulated(only | steps(s)) for s in ((slow_nm, 12, 30), (fast_nm, 6, 1500))]
    expected = sum(part.flanks["pinion"].damage.damage for part in parts)
    # The ramp between the steps is at neither torque.
    assert both.flanks["pinion"].damage.damage == pytest.approx(expected, rel=0.2)
    assert both.channels["root_1"].engagements == pytest.approx(153, abs=4)
    assert len(both.channels["root_1"].steps) == 2


@pytest.mark.parametrize(
    ("programme", "torque", "speed"),
    [
        (steps((750, 3, 600), (750, 3, 3000)), 750, 3000),
        (steps((400, 3.2), (900, 0.8)), 900, 1500),
        (steps((750, 3), (30, 3)), 30, 1500),
        (steps((750, 3.2), (30, 0.5)), 750, 1500),
    ],
)
def test_the_last_load(programme, torque, speed):
    last = analyze_simulated(programme).last_load
    assert (last.torque_nm, last.speed_rpm) == pytest.approx((torque, speed), rel=0.02)


@pytest.mark.parametrize(
    ("name", "change", "topic"),
    [
        ("root_1", lambda x: np.minimum(x, 3000), "clipping"),
        ("torque", lambda x: 0 * x, "steps"),
        ("torque", lambda x: x / 50, "common_gain"),
    ],
)
def test_implausible_signals_are_reported(signals, name, change, topic):
    assert topic in warnings_of(analyze(changed(signals, name, change), make_bench(TWO_STEPS)))


def test_per_cent_is_a_strain_only_by_its_name():
    columns = {"DMS 1": ("", 100, np.ones(9)), "humidity": ("%", 100, np.ones(9))}
    with pytest.raises(InputError, match="columns="):
        analyze(MemoryRecording(columns), make_bench())


def test_a_path_a_dataframe_and_a_recording_give_the_same_result(stored_run):
    recording, bench = open_recording(stored_run), stored_run.parent / "bench.toml"
    expected = analyze(recording).channels["root_1"]
    table = recording.frame(["root_1", "torque", "angle"])
    plain = pd.DataFrame({"root_1 [mm/m]": recording.array("root_1") / 1000})
    results = (
        analyze(str(stored_run)),
        analyze(table, bench),
        analyze(plain, str(bench), rate_hz=50_000, torque_nm=800),
    )
    for gauge in (result.channels["root_1"] for result in results):
        assert (gauge.cycles, gauge.damage) == pytest.approx((expected.cycles, expected.damage))
    assert [result.provenance.simulated for result in results] == [True, True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bench": None}, "give a bench file with bench="),
        ({"bench": {"gears": 1}}, "bench must be a Bench or a path, not dict"),
        ({"rate_hz": None}, "rate_hz="),
        ({"torque_nm": "much"}, "torque_nm='much'"),
        ({"gate_um_m": -1}, "gate_um_m=-1"),
        ({"columns": ["a"]}, "columns must be a dict"),
        ({"recording": [1.0, 2.0]}, "DataFrame"),
    ],
)
def test_an_error_names_the_argument_and_no_flag(arguments, message):
    table = pd.DataFrame({"root_1": np.zeros(9)})
    with pytest.raises(InputError, match=message) as caught:
        analyze(**{"recording": table, "bench": make_bench(), "rate_hz": 100} | arguments)
    assert "--" not in str(caught.value)
