"""The loads on one tooth during a run, counted in classes."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.features.tables import unpack_engagements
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

_CLASS_WIDTH, _MIN_TORQUE_NM = 0.005, 1e-3
_SAME_TIME_S = 0.5


@dataclass(frozen=True, eq=False)
class LoadHistory:
    """Loads of one tooth in classes 0.5 % wide. Unknown values are NaN.

    `gauge_mpa` is the mean peak of `gauge`, as ISO 6336 root stress.
    """

    gear: GearName
    gauge: str | None
    counts: Floats
    torques_nm: Floats
    speeds_rpm: Floats
    gauge_mpa: Floats

    def calculated_mpa(self, bench: Bench, *, flank: bool) -> Floats:
        """The stress σ_H or σ_F of each class, with the load factors."""
        if np.isnan(self.torques_nm).any():
            raise InputError("the run has no torque, so its stress cannot be calculated")
        loads = zip(self.torques_nm.tolist(), self.speeds_rpm.tolist(), strict=True)
        gears = [rate(bench, *load).gear(self.gear) for load in loads]
        return np.array([g.contact_stress_mpa if flank else g.root_stress_mpa for g in gears])


def load_history(
    run: Recording, bench: Bench, gear: GearName, until_s: float = math.inf
) -> LoadHistory:
    """Use the working gauge with the highest peaks, or without one the torque and revolutions.

    A gauge that failed together with its tooth, at `until_s`, counts as working.
    """
    if not isinstance(run, Run):  # only a run knows which gauges failed
        return _by_torque(run, bench, gear, until_s)
    failed = {name for name, at in run.failed_gauges_s.items() if at < until_s - _SAME_TIME_S}
    names = [
        name
        for name, gauge in bench.sensors(RootGauge).items()
        if gauge.gear == gear and name in run.channels and name not in failed
    ]
    sums: dict[str, dict[int, Floats]] = {name: {} for name in names}
    for rows in run.table("engagements") if names else ():
        before_end = rows[rows["time_s"] < until_s]
        for name in names:
            found = unpack_engagements(before_end, run.number(name))
            loads = found.torques_nm, found.speeds_rpm, found.peaks_um_m
            _add(sums[name], np.ones(len(found)), *loads)
    max_count = max((sum(row[0] for row in each.values()) for each in sums.values()), default=0)
    if not max_count:
        return _by_torque(run, bench, gear, until_s)
    models, histories, recorded = gauge_models(bench), [], run.bench().sensors(RootGauge)
    for name, classes in sums.items():
        if sum(row[0] for row in classes.values()) > 0.95 * max_count:
            counts, torques, speeds, peaks = _means(classes)
            factor = recorded[name].gauge_factor / bench.sensors(RootGauge)[name].gauge_factor
            stresses = peaks * factor * abs(models[name].mpa_per_um_m("nominal"))
            histories.append(LoadHistory(gear, name, counts, torques, speeds, stresses))
    return max(histories, key=lambda each: float(np.average(each.gauge_mpa, weights=each.counts)))


def _by_torque(run: Recording, bench: Bench, gear: GearName, until_s: float) -> LoadHistory:
    bins, classes = analyze(run, bench).timeline, dict[int, Floats]()
    used = (bins.revolutions > 0) & (bins.max_torque_nm > 0)
    used &= bins.ends_s - bins.seconds < until_s
    revs, torques = bins.revolutions[used], (bins.min_torque_nm + bins.max_torque_nm)[used] / 2
    loads = revs * bench.gears.pinion.teeth / bench.gears.gear(gear).teeth
    _add(classes, loads, torques, 60 * revs / bins.seconds[used], torques * np.nan)
    if loads.sum() < 1:
        raise InputError("the run has no revolution under a known load")
    return LoadHistory(gear, None, *_means(classes))


def _add(
    classes: dict[int, Floats], counts: Floats, torques: Floats, speeds: Floats, peaks: Floats
) -> None:
    """Add loads to the classes of their torque, or without a torque to classes of their peak."""
    torques, known = np.maximum(torques.astype(float), _MIN_TORQUE_NM), np.isfinite(torques)
    sizes = np.log(np.where(known, torques, np.fmax(peaks, 1e-3)))
    keys = 2 * np.rint(sizes / _CLASS_WIDTH).astype(int) + known
    distinct, indices = np.unique(keys, return_inverse=True)
    columns = [np.bincount(indices, counts * each) for each in (1, torques, speeds, peaks)]
    for key, row in zip(distinct.tolist(), np.transpose(columns), strict=True):
        classes[key] = classes.get(key, 0) + row


def _means(classes: dict[int, Floats]) -> tuple[Floats, Floats, Floats, Floats]:
    """The counts and the mean values of the classes. A missing torque is scaled from the peak."""
    counts, *sums = np.transpose(list(classes.values()))
    torques, speeds, peaks = (each / counts for each in sums)
    if (known := np.isfinite(torques)).any():
        per_peak = (counts * torques)[known].sum() / (counts * peaks)[known].sum()
        torques = np.where(known, torques, peaks * per_peak)
    return counts, torques, speeds, peaks
