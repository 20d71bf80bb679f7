import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calc_core import rate
from calc_core.fe.meshing_tooth import gauge_models
from simulators.physics.beam.involute import InvolutePair
from simulators.physics.beam.pulse import BeamGauge, load_share
from tests.helpers.support import make_bench

POSITIONS = np.linspace(-1.5, 3.5, 2001)


@pytest.mark.parametrize("distance_mm", [91.5, None])  # the profile shifts give the same distance
def test_the_contact_ratio_of_the_fzg_type_c_gears(distance_mm):
    gears = make_bench({"gears.centre_distance_mm": distance_mm}, "fzg-c").gears
    tips = np.array([gears.pinion.tip_diameter_mm, gears.wheel.tip_diameter_mm]) / 2
    bases = np.array([36, 54]) * np.cos(np.radians(20))
    path_mm = np.sqrt(tips**2 - bases**2).sum() - np.sqrt(91.5**2 - bases.sum() ** 2)
    base_pitch_mm = 2 * np.pi * bases[0] / 16
    assert InvolutePair(gears).contact_ratio == pytest.approx(path_mm / base_pitch_mm, abs=1e-4)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(20, 150), st.floats(-0.1, 0.8), st.floats(0.1, 0.38), st.floats(17.5, 21))
def test_the_rolled_fillet_has_the_root_section_of_iso_6336(teeth, shift, rounding, angle):
    pinion = {
        "teeth": teeth,
        "face_width_mm": 20,
        "profile_shift": shift,
        "rack_root_radius": rounding,
    }
    changes = {"gears.pinion": pinion, "gears.pressure_angle_deg": angle}
    bench = make_bench(changes | {"gears.centre_distance_mm": None})
    pair, rating = InvolutePair(bench.gears), rate(bench, 100.0, 100.0)
    ours, iso = pair.gears["pinion"].root_section(), rating.gear("pinion").root_section
    assert ours.thickness_mm == pytest.approx(iso.chord_mm, rel=1e-4)
    assert ours.fillet_radius_mm == pytest.approx(iso.fillet_radius_mm, rel=1e-3)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(1.05, 2.6), st.floats(0, 0.3), st.floats(0, 1))
def test_the_pairs_in_contact_carry_the_whole_load(contact_ratio, extension, position):
    shares = load_share(position + np.arange(-2, 5), contact_ratio, extension)
    assert shares.sum() == pytest.approx(1)
    assert shares.min() >= 0


def test_extended_contact_shortens_single_contact_at_both_ends():
    share = load_share(POSITIONS, 1.6, 0.15)
    assert POSITIONS[share > 0][[0, -1]] == pytest.approx([-0.15, 1.75], abs=0.003)
    assert POSITIONS[share == 1][[0, -1]] == pytest.approx([0.75, 0.85], abs=0.003)


@pytest.mark.parametrize("gauge", [{}, {"gear": "wheel"}, {"flank": "left"}])
def test_the_pulse_is_close_to_that_of_the_finite_element_tooth(gauge):
    bench = make_bench({f"channels.root_1.{key}": value for key, value in gauge.items()})
    beam = BeamGauge(bench, bench.channels["root_1"]).strain(POSITIONS)
    elements = gauge_models(bench)["root_1"].strain(POSITIONS)
    assert abs(beam).max() == pytest.approx(abs(elements).max(), rel=0.06)
    assert POSITIONS[abs(beam).argmax()] == pytest.approx(
        POSITIONS[abs(elements).argmax()], abs=0.01
    )
    assert np.corrcoef(beam, elements)[0, 1] > 0.98  # only the beam transfers its load gradually
