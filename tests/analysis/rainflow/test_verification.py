import numpy as np

from analysis.rainflow.cycles import Cycles
from analysis.rainflow.verification import CycleSums, verify


def test_the_recount_notices_one_wrong_cycle():
    signal, ours = np.array([0.0, 9, 4, 6, 0]), CycleSums()
    ours.add(Cycles.from_spectrum([9.0, 2.0], [4.5, 5.001], 1))
    check = verify([signal], 0, ours)
    assert (check.cycles, check.recounted_cycles, check.agrees) == (2, 2, False)
