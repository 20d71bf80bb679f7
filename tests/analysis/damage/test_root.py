"""From a gauge's strain to its damage. In plane stress, 1000 µm/m are 206 MPa."""

import numpy as np
import pytest

from analysis.damage.root import RootDamage
from analysis.features.engagements import GaugedGear
from analysis.rainflow.counter import RainflowCounter
from calc_core.fatigue.curve import typed_curve
from calc_core.fe.meshing_tooth import gauge_models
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


def stream_of(gauge=None, **analysis):
    analysis = {"root_curve": CURVE, "stress_state": "plane_stress"} | analysis
    bench = make_bench({"channels": {"root": GAUGE | (gauge or {})}, "analysis": analysis})
    curve, model = typed_curve(bench.analysis.root_curve), gauge_models(bench)["root"]
    return RootDamage(bench, bench.channels["root"], model, curve, GaugedGear(30, 1.0, 1.65))


def damages(stream, strains_um_m):
    stream.count_points(np.array(strains_um_m, float))
    stream.close()
    return {polarity: total.damage for polarity, total in stream.sums.items()}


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
        stream = stream_of(gauge | {"zero_um_m": zero_um_m})
        found = damages(stream, zero_um_m + polarity * sign * PULSES)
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
    stream = stream_of(gauge)
    assert (stream.pulse_sign, stream.polarity) == (expected, 1)
    stream.pulses.update({expected: 5, -expected: 5})
    assert (stream.pulse_sign, stream.polarity) == (expected, 1)
    stream.pulses[-expected] += 1
    assert f"{stream.pulse_sign} {stream.polarity}" == f"{-expected} -1"  # they name columns


def test_a_stream_tells_which_gear_it_is_on():
    assert stream_of().mounting == GaugedGear(30, 1.0, 1.65)


def test_a_load_that_reverses_counts_compression_and_has_no_polarity():
    stream = stream_of(load_reverses=True)
    stream.pulses[-1] = 10
    assert stream.polarity == 1
    assert damages(stream, [-2000, 2000, -2000])[1] == pytest.approx(8**2.5 / 1e6)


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
    found = damages(stream_of(**analysis), [1000, 3000, 1000])[1]
    assert found == pytest.approx((maximum_mpa / 206) ** 5 / 1e6)


def test_the_gate_and_the_miner_rule_are_those_of_the_bench_file():
    stream = stream_of(gate_um_m=400, miner_rule="haibach")
    assert damages(stream, [0, 500, 0, 300, 0])[1] == pytest.approx(0.5**9 / 1e6, abs=0, rel=1e-6)


@pytest.mark.parametrize(("residue", "cycles"), [("half", 2.5), ("repeated", 3)])
def test_the_residue_counts_at_the_end(residue, cycles):
    stream = stream_of(residue=residue)
    stream.count_points(PULSES[:-1])
    before = stream.sums[1].damage
    assert stream.close() == pytest.approx({1: cycles * OF_A_PULSE - before, -1: 0})
    assert stream.sums[1].damage == pytest.approx(cycles * OF_A_PULSE)
    assert stream.matrix.result().total == cycles
    assert stream.check_sums.values[0] == 2.5  # the recount knows only half cycles


def test_each_piece_gets_the_damage_of_the_cycles_that_close_in_it():
    pieces = []
    for strains in ([0, 3000, 0, 2000, 0, 3000], [0, 1000], [0, 4000], []):
        counter = RainflowCounter(50.0)
        pieces.append((counter.feed(np.array(strains, float)), counter))
    stream = stream_of()
    found = stream.join(pieces)
    assert found[1] * 1e6 == pytest.approx([2**5 + 3**5, 0, 1 + 3**5, 0])
    assert found[-1].tolist() == [0, 0, 0, 0]
    assert stream.check_sums.values[0] == 4


def test_pieces_without_cycles_have_a_damage_of_zero():
    counter = RainflowCounter(50.0)
    (found,) = stream_of().join([(counter.feed(np.zeros(3)), counter)])[1].tolist()
    assert repr(found) == "0.0"
