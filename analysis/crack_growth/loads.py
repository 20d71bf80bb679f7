"""The loads that a crack in a tooth's root is to bear."""

from dataclasses import dataclass

import numpy as np

from analysis.campaign.load_history import load_history
from analysis.features.context import planned_speed_rpm
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GearName
from calc_core.gears.rating import rate
from daq.storage.run import Run


@dataclass(frozen=True, eq=False)
class CrackLoads:
    """ISO 6336's root stresses, how often each comes, and where they are from."""

    stresses_mpa: Floats
    counts: Floats
    words: str


def constant_load(bench: Bench, gear: GearName, torque_nm: float) -> CrackLoads:
    """σ_F at the planned speed."""
    speed_rpm = planned_speed_rpm(bench)
    stress = rate(bench, torque_nm, speed_rpm).gear(gear).root_stress_mpa
    words = f"{torque_nm:g} N·m at {speed_rpm:.0f} rpm, calculated with the load factors"
    return CrackLoads(np.array([stress]), np.ones(1), words)


def run_loads(run: Run, bench: Bench, gear: GearName) -> CrackLoads:
    """By a gauge if there is one, and else calculated."""
    try:
        duty = load_history(run, bench, gear)
        stresses = duty.gauge_mpa if duty.gauge else duty.calculated_mpa(bench, flank=False)
    except InputError as error:
        raise InputError(f"{run.name}: {error}") from None
    how = f"by the gauge {duty.gauge}" if duty.gauge else "calculated from the torque"
    words = f"the {duty.counts.sum():.0f} loads of {run.name}, repeated, {how}"
    return CrackLoads(stresses, duty.counts, "SIMULATED: " * run.simulated + words)
