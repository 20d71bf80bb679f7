import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bench_config import InputError
from simulators.physics.specimen import SimulatedSpecimen
from tests.helpers.support import make_bench, simulate, steps

CRACK = {"tooth": 1, "onset_revolutions": 1000, "onset_scatter": 0, "growth_revolutions": 5000}


def specimen(seed=1, **changes):
    bench = make_bench(steps((800, 99)) | {"simulation.crack": CRACK | changes})
    return SimulatedSpecimen(bench, np.random.default_rng(seed))


def test_the_crack_follows_pariss_law():
    def broken(_, length):
        return length[0] - 1

    broken.terminal = True
    law = solve_ivp(
        lambda _, a: a**2.08, (0, 99), [0.1], events=broken, dense_output=True, rtol=1e-9
    )
    gears = specimen()
    gears.run(1000 + 0.8 * 5000, 800)
    assert gears.crack_length == pytest.approx(law.sol(0.8 * law.t[-1])[0], rel=1e-4)
    gears.run(999.99, 800)
    assert (gears.stiffness, gears.broken) == (pytest.approx(0.8, abs=1e-4), False)
    gears.run(0.02, 800)
    assert gears.broken


def test_a_lower_torque_gives_a_longer_life():
    gears = specimen()
    gears.run(1000 * 2**8 - 1, 400)
    assert gears.crack_length == 0
    gears.run(2, 400)
    assert gears.crack_length == pytest.approx(0.1, rel=1e-4)


def test_lives_scatter_as_stated():
    bench = make_bench({"simulation.crack": {"onset_revolutions": 1000}})
    many = [SimulatedSpecimen(bench, np.random.default_rng(seed)) for seed in range(500)]
    onsets, growths = np.array([(s.onset_revolutions, s.growth_revolutions) for s in many]).T
    assert (np.log10(onsets).mean(), np.log10(onsets).std()) == pytest.approx((3, 0.15), abs=0.02)
    assert np.percentile(growths, [0, 50, 100]) == pytest.approx([2000, 10000, 50000], rel=0.15)


def test_a_fracture_unloads_the_tooth_and_the_loop():
    crack = CRACK | {"onset_revolutions": 10, "growth_revolutions": 15}
    signals = simulate(make_bench(steps((800, 2)) | {"simulation.crack": crack}))
    peaks, torques = signals["root_1"][2].reshape(-1, 2000).max(axis=1), signals["torque"][2]
    assert peaks[-1] < 0.02 * peaks[0]
    assert (torques[0], torques[-1]) == pytest.approx((800, 240), rel=0.01)


def test_a_tooth_that_the_gear_does_not_have():
    with pytest.raises(InputError, match="tooth is 31, but the pinion has 30"):
        specimen(tooth=31)
