"""From a gauge's strain to its damage. In plane stress, 1000 µm/m are 206 MPa."""

import numpy as np
import pytest

from analysis.damage.fillets import Fillet
from analysis.damage.root import RootDamage
from analysis.features.engagements import Engagements, LostLoads
from analysis.features.turning_points import LoadPoints
from calc_core.fatigue.curve import typed_curve
from calc_core.fe.meshing_tooth import GaugeModel, gauge_models
from tests.helpers.support import make_bench

CURVE = {
    "measure": "maximum",
    "stress_ratio": 0,
    "reference": "gauge",
    "failure_probability": 0.5,
    "slope": 5,
    "knee_cycles": 1e6,
    "knee_stress_mpa": 206,
    "running_gears": True,
}
GAUGE = {"kind": "root_strain", "gauge_factor": 2.1, "grid_length_mm": 0.4, "flank": "right"}
PULSES = np.array([0, 2000, 0, 2000, 0, 2000, 0], float)
OF_A_PULSE = 2**5 / 1e6


def root_damage(gauge=None, live=None, **analysis):
    analysis = {"root_curve": CURVE, "stress_state": "plane_stress"} | analysis
    bench = make_bench({"channels": {"root": GAUGE | (gauge or {})}, "analysis": analysis})
    curve, model = typed_curve(bench.analysis.root_curve), gauge_models(bench)["root"]
    return RootDamage(
        bench, bench.channels["root"], model, curve, **({"live": live} if live else {})
    )


def damages(root, strains_um_m):
    root.count_raw([np.array(strains_um_m, float)])
    root.close()
    return {polarity: root.raw[Fillet(polarity)].damage for polarity in (1, -1)}


def add_pulses(root, sign, count, negative_torque=False):
    ones = np.ones(count)
    root.add_pulses(
        Engagements(sign * ones, ones, ones, ones, ones, ones > 0, ones * negative_torque > 0)
    )


@pytest.mark.parametrize("zero_um_m", [0, 700, -700])
@pytest.mark.parametrize(
    ("gauge", "sign"),
    [
        ({}, 1),
        ({"inverted": True}, -1),
        ({"flank": "left"}, -1),
        ({"flank": "left", "inverted": True}, 1),
    ],
)
def test_pulses_count_from_the_gauges_zero(gauge, sign, zero_um_m):
    for polarity in (1, -1):
        root = root_damage(gauge | {"zero_um_m": zero_um_m})
        found = damages(root, zero_um_m + polarity * sign * PULSES)
        assert found == pytest.approx({polarity: 3 * OF_A_PULSE, -polarity: 0})


@pytest.mark.parametrize(
    ("gauge", "expected"),
    [
        ({}, 1),
        ({"inverted": True}, -1),
        ({"flank": "left"}, -1),
        ({"flank": "left", "inverted": True}, 1),
    ],
)
def test_most_pulses_decide_on_the_polarity(gauge, expected):
    root = root_damage(gauge)
    assert (root.pulse_sign, root.polarity) == (expected, 1)
    add_pulses(root, expected, 5)
    add_pulses(root, -expected, 5)
    add_pulses(root, -expected, 9, negative_torque=True)
    assert (root.pulse_sign, root.polarity) == (expected, 1)
    add_pulses(root, -expected, 1)
    assert f"{root.pulse_sign} {root.polarity}" == f"{-expected} -1"  # they name columns


def test_a_load_that_reverses_counts_compression_and_has_no_polarity():
    root = root_damage(load_reverses=True)
    add_pulses(root, -1, 10)
    assert root.polarity == 1
    assert damages(root, [-2000, 2000, -2000])[1] == pytest.approx(8**2.5 / 1e6)


@pytest.mark.parametrize(
    ("analysis", "maximum_mpa"),
    [
        ({"mean_stress": "goodman"}, 412 / (1 - 206 / 1200)),
        ({"mean_stress": "soderberg"}, 412 / (1 - 206 / 850)),
        ({"mean_stress": "sensitivity", "mean_stress_sensitivity": 0.3}, 412 * 1.2 / 1.1),
    ],
)
def test_the_mean_stress_rule_gets_its_constant(analysis, maximum_mpa):
    """A cycle from 206 to 618 MPa, of a steel with R_m = 1200 and R_p0.2 = 850."""
    found = damages(root_damage(**analysis), [1000, 3000, 1000])[1]
    assert found == pytest.approx((maximum_mpa / 206) ** 5 / 1e6)


def test_the_gate_and_the_miner_rule_are_those_of_the_bench_file():
    root = root_damage(gate_um_m=400, miner_rule="haibach")
    assert damages(root, [0, 500, 0, 300, 0])[1] == pytest.approx(0.5**9 / 1e6, abs=0, rel=1e-6)


@pytest.mark.parametrize(("residue", "cycles"), [("half", 2.5), ("repeated", 3)])
def test_the_residue_counts_at_the_end(residue, cycles):
    root = root_damage(residue=residue, signal_quality=False)
    root.count_raw([PULSES[:-1]])
    before = root.total.damage
    assert root.close()[Fillet(1)] == pytest.approx(cycles * OF_A_PULSE - before)
    assert root.total.damage == pytest.approx(cycles * OF_A_PULSE)
    assert root.matrix.result().total == cycles
    assert root.cycles == 2.5  # the recount knows only half cycles


def test_each_array_gets_the_damage_of_the_cycles_that_close_in_it():
    arrays = ([0, 3000, 0, 2000, 0, 3000], [0, 1000], [0, 4000], [])
    root = root_damage()
    found = root.count_raw([np.array(strains, float) for strains in arrays])
    assert found[Fillet(1)] * 1e6 == pytest.approx([2**5 + 3**5, 0, 1 + 3**5, 0])
    assert found[Fillet(-1)].tolist() == [0, 0, 0, 0]
    assert root.cycles == 4
    assert root.total.damage * 1e6 == pytest.approx(1 + 2**5 + 2 * 3**5)
    assert "SNCurve" not in repr(root.total.result())


def test_points_without_cycles_have_a_damage_of_zero():
    (found,) = root_damage().count_raw([np.zeros(3)])[Fillet(1)].tolist()
    assert repr(found) == "0.0"


def test_frames_without_a_rhythm_take_the_offset_of_the_nearest_one():
    """At standstill the gauge reads 5000 µm/m, which the first rhythm shows to be its offset."""
    root, still = root_damage(), np.array([5000.0, 5001])
    add_pulses(root, 1, 3)
    frames = [(still, np.nan), (PULSES, 5000.0), (still, np.nan), (PULSES + 5000, np.nan)]
    root.count_load([LoadPoints(0, 0, strains, offset, True) for strains, offset in frames])
    root.close()
    assert root.total.damage == pytest.approx(6 * OF_A_PULSE)


def test_a_lost_load_is_one_cycle_from_the_gauges_zero():
    root = root_damage({"zero_um_m": 700})
    add_pulses(root, 1, 1)
    assert root.add_lost(LostLoads(0.0, 4, 2000.0, -100.0))[Fillet(1)] == pytest.approx(
        4 * OF_A_PULSE
    )
    assert (root.total.damage, root.raw[Fillet(1)].damage) == pytest.approx((4 * OF_A_PULSE, 0))


def test_reversed_torque_damages_the_other_fillet():
    """The same torque gives the same tension on the other side, whatever the gauge reads then."""
    root = root_damage()
    model = root.model
    pressed = GaugeModel(model.tooth, model.place_mm, model.grid_length_mm, coast=True).peak_um_m
    add_pulses(root, 1, 3)
    add_pulses(root, -1, 6, negative_torque=True)
    strains = np.concatenate([PULSES, np.tile(PULSES, 2) * pressed / model.peak_um_m])
    root.count_load([LoadPoints(0, 0, strains, 0.0, False)])
    root.close()
    assert [root.sums[f].damage / OF_A_PULSE for f in root.fillets] == pytest.approx([3, 6])
    assert (root.polarity, root.fillet, root.reversed_pulses) == (1, Fillet(1, other=True), 6)
    assert root.sums.peak_mpa(root.fillet) == pytest.approx(412)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("closed", [True, False])
def test_the_peak_is_the_highest_tension_in_a_full_or_a_half_cycle(polarity, closed):
    root, strains = root_damage({"zero_um_m": 700}), PULSES if closed else PULSES[:2]
    root.count_raw([700 + polarity * strains])
    if not closed:
        root.close()
    assert root.raw.peak_mpa(Fillet(polarity)) == pytest.approx(412)


@pytest.mark.parametrize(
    ("count", "load_reverses", "reversed_pulses"), [(2, False, 0), (3, False, 3), (3, True, 0)]
)
def test_three_reversed_pulses_load_the_other_fillet(count, load_reverses, reversed_pulses):
    root = root_damage(load_reverses=load_reverses)
    add_pulses(root, -1, count, negative_torque=True)
    assert root.reversed_pulses == reversed_pulses
    assert root.fillets == [Fillet(1)] + [Fillet(1, other=True)] * (reversed_pulses > 0)


@pytest.mark.parametrize(
    ("live", "checked", "summed"), [(False, True, True), (True, False, True), (True, True, False)]
)
def test_a_live_test_sums_raw_damage_only_if_it_is_that_of_the_load(live, checked, summed):
    root = root_damage(live=live, signal_quality=checked)
    found = root.count_raw([PULSES[:5]])
    assert (len(found), root.cycles) == (4 * summed, 1)
    assert root.total.damage == pytest.approx(summed * OF_A_PULSE)
    assert root.sums is (root.raw if summed else root.load)
    assert (root.load is root.raw) != checked


def test_each_frame_gets_the_damage_of_the_loads_that_close_in_it():
    root, frames = root_damage(gate_um_m=400), ([0, 2000, 0, 2000, 0], [300, 0], [2000, 0])
    found = root.count_load([LoadPoints(0, 0, np.array(f, float), 0.0, False) for f in frames])
    assert found[Fillet(1)] / OF_A_PULSE == pytest.approx([1, 0, 1])


@pytest.mark.parametrize("offset_um_m", [np.nan, 500.0])
def test_frames_with_the_same_offset_or_with_none_count_as_they_are(offset_um_m):
    root = root_damage()
    add_pulses(root, 1, 6)
    root.count_load([LoadPoints(0, 0, PULSES, offset_um_m, True)] * 2)
    root.close()
    assert root.total.damage == pytest.approx(6 * OF_A_PULSE)


def test_the_working_fillet_counts_if_it_has_more_damage_than_the_other():
    root = root_damage()
    add_pulses(root, -1, 3, negative_torque=True)
    root.add_lost(LostLoads(0.0, 4, 2000.0, -100.0))
    assert (len(root.fillets), root.fillet) == (2, Fillet(1))
