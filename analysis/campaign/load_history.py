"""What a tooth went through in a run, level by level."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.run.analyze import analyze
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.gears import GearName
from calc_core.fe.meshing_tooth import gauge_models
from calc_core.gears.rating import rate
from daq.recording import Recording
from daq.storage.run import Run

_CLASS_WIDTH, _LEAST_TORQUE_NM = 0.005, 1e-3
_WITH_THE_TOOTH_S = 0.5


@dataclass(frozen=True, eq=False)
class LoadHistory:
    """Loads of one tooth in classes 0.5 % wide. What is unknown is NaN.

    `gauge_mpa` is the mean peak of `gauge`, as ISO 6336's root stress.
    """

    gear: GearName
    gauge: str | None
    counts: Floats
    torques_nm: Floats
    speeds_rpm: Floats
    gauge_mpa: Floats

    def calculated_mpa(self, bench: Bench, *, flank: bool) -> Floats:
        """σ_H or σ_F, load factors included."""
        if np.isnan(self.torques_nm).any():
            raise InputError("it has no torque, so its stress cannot be calculated")
        loads = zip(self.torques_nm.tolist(), self.speeds_rpm.tolist(), strict=True)
        gears = [rate(bench, *load).gear(self.gear) for load in loads]
        return np.array([g.contact_stress_mpa if flank else g.root_stress_mpa for g in gears])


def load_history(
    run: Recording, bench: Bench, gear: GearName, until_s: float = math.inf
) -> LoadHistory:
    """By a run's sound gauge with the highest peaks; without one, by torque and revolutions.

    A gauge that was torn off with its tooth, at `until_s`, was sound until then.
    """
    if not isinstance(run, Run):
        return _by_torque(run, bench, gear, until_s)
    failed = {name for name, at in run.failed_gauges_s.items() if at < until_s - _WITH_THE_TOOTH_S}
    names = [
        name
        for name, gauge in bench.sensors(RootGauge).items()
        if gauge.gear == gear and name in run.channels and name not in failed
    ]
    sums: dict[str, dict[int, Floats]] = {name: {} for name in names}
    for rows in run.table("engagements") if names else ():
        for name in names:
            own = rows[(rows["channel"] == run.number(name)) & (rows["time_s"] < until_s)]
            _add(
                sums[name], np.ones(len(own)), own["torque_nm"], own["speed_rpm"], own["peak_um_m"]
            )
    most = max((sum(row[0] for row in each.values()) for each in sums.values()), default=0)
    if not most:
        return _by_torque(run, bench, gear, until_s)
    models, duties, recorded = gauge_models(bench), [], run.bench().sensors(RootGauge)
    for name, classes in sums.items():
        if sum(row[0] for row in classes.values()) > 0.95 * most:
            counts, torques, speeds, peaks = _means(classes)
            factor = recorded[name].gauge_factor / bench.sensors(RootGauge)[name].gauge_factor
            stresses = peaks * factor * abs(models[name].mpa_per_um_m("nominal"))
            duties.append(LoadHistory(gear, name, counts, torques, speeds, stresses))
    return max(duties, key=lambda duty: float(np.average(duty.gauge_mpa, weights=duty.counts)))


def _by_torque(run: Recording, bench: Bench, gear: GearName, until_s: float) -> LoadHistory:
    line, classes = analyze(run, bench).timeline, dict[int, Floats]()
    used = (line.revolutions > 0) & (line.most_torque_nm > 0)
    used &= line.ends_s - line.seconds < until_s
    turns, torques = line.revolutions[used], (line.least_torque_nm + line.most_torque_nm)[used] / 2
    loads = turns * bench.gears.pinion.teeth / bench.gears.gear(gear).teeth
    _add(classes, loads, torques, 60 * turns / line.seconds[used], torques * np.nan)
    if loads.sum() < 1:
        raise InputError("it holds no turn under a known load")
    return LoadHistory(gear, None, *_means(classes))


def _add(
    classes: dict[int, Floats], counts: Floats, torques: Floats, speeds: Floats, peaks: Floats
) -> None:
    """Loads are classed by their torque or, where that is missing, apart by their peak."""
    torques, known = np.maximum(torques.astype(float), _LEAST_TORQUE_NM), np.isfinite(torques)
    sizes = np.log(np.where(known, torques, np.fmax(peaks, 1e-3)))
    keys = 2 * np.rint(sizes / _CLASS_WIDTH).astype(int) + known
    found, places = np.unique(keys, return_inverse=True)
    columns = [np.bincount(places, counts * each) for each in (1, torques, speeds, peaks)]
    for key, row in zip(found.tolist(), np.transpose(columns), strict=True):
        classes[key] = classes.get(key, 0) + row


def _means(classes: dict[int, Floats]) -> tuple[Floats, Floats, Floats, Floats]:
    """Where the torque sensor was silent, the gauge stands in for it."""
    counts, *sums = np.transpose(list(classes.values()))
    torques, speeds, peaks = (each / counts for each in sums)
    if (known := np.isfinite(torques)).any():
        per_peak = (counts * torques)[known].sum() / (counts * peaks)[known].sum()
        torques = np.where(known, torques, peaks * per_peak)
    return counts, torques, speeds, peaks
