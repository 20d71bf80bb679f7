"""The loads on a crack in a tooth root."""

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
class RootStressSpectrum:
    """ISO 6336 root stresses, the count of each, and a description of their origin."""

    stresses_mpa: Floats
    counts: Floats
    description: str


def constant_load(bench: Bench, gear: GearName, torque_nm: float) -> RootStressSpectrum:
    """The root stress σ_F for a torque, at the planned speed."""
    speed_rpm = planned_speed_rpm(bench)
    stress = rate(bench, torque_nm, speed_rpm).gear(gear).root_stress_mpa
    description = f"{torque_nm:g} N·m at {speed_rpm:.0f} rpm, calculated with the load factors"
    return RootStressSpectrum(np.array([stress]), np.ones(1), description)


def run_loads(run: Run, bench: Bench, gear: GearName) -> RootStressSpectrum:
    """The root stresses of a run: measured if it has a working gauge, and else calculated."""
    try:
        loads = load_history(run, bench, gear)
        stresses = loads.gauge_mpa if loads.gauge else loads.calculated_mpa(bench, flank=False)
    except InputError as error:
        raise InputError(f"{run.name}: {error}") from None
    method = f"by the gauge {loads.gauge}" if loads.gauge else "calculated from the torque"
    description = f"the {loads.counts.sum():.0f} loads of {run.name}, repeated, {method}"
    return RootStressSpectrum(stresses, loads.counts, "SIMULATED: " * run.simulated + description)
