"""Checks before a test: whether the bench can carry the load and record the signals."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.features.engagements import MIN_SAMPLES_PER_ENGAGEMENT
from analysis.supervision.active_protections import SensorConditions, protection
from analysis.supervision.protection import Protection
from bench_config.common.errors import InputError
from bench_config.common.formatting import listed
from bench_config.common.option_names import option
from bench_config.schema.bench import DEFAULT_SPEED_RPM, Bench
from bench_config.schema.channels import Accelerometer, RootGauge, TorqueSensor
from bench_config.schema.programme import LoadLevel
from calc_core.arguments import check_range
from calc_core.fe.meshing_tooth import gauge_models
from calc_core.gears.grading import Grade, grades
from calc_core.gears.rating import Rating, rate
from calc_core.gears.sizing import TorqueRange, root_torque_range
from calc_core.loop.assembly import torque_ripple
from calc_core.loop.checks import Check, Loading
from calc_core.loop.verification import LoopResult, check_loop
from daq.blocks import Channel
from daq.storage.run_writer import expected_bytes, free_bytes
from daq.storage.snapshots import channels_to_thin

_DEFAULT_REVOLUTIONS, _MAX_LEVELS, _SAMPLES_PER_MESH = 1e7, 20, 2.56


@dataclass(frozen=True, eq=False)
class Readiness:
    """The checks of a bench. `rating` is that of the test gears at the max. torque and speed."""

    bench: Bench
    loading: Loading
    rating: Rating
    checks: tuple[Check, ...]
    loop: LoopResult | None
    grades: tuple[Grade, ...] = ()
    torque_range: TorqueRange | None = None

    @property
    def ok(self) -> bool:
        """Whether every check passes."""
        return all(check.ok for check in self.checks)

    @property
    def protection(self) -> dict[str, Protection]:
        """The protections that this test would have."""
        return protection(self.bench, SensorConditions(step_torque_nm=self.loading.torque_nm))

    @property
    def limit(self) -> Check | None:
        """The check that allows the lowest torque."""
        limits = (c for c in self.checks if c.max_torque_nm is not None and c.max_torque_nm < 1e12)
        return min(limits, key=lambda check: check.max_torque_nm or 0.0, default=None)

    @property
    def resonances(self) -> list[str]:
        """One sentence for each test speed that is near a resonance."""
        by_speed: dict[float, list[str]] = {}
        for speed, each in self.loop.near_resonances if self.loop else ():
            text = f"{each.source} excites {each.mode} at {each.speed_rpm:.0f} rpm"
            by_speed.setdefault(speed, []).append(text)
        near = [f"{rpm:g} rpm is near a resonance: {listed(v)}" for rpm, v in by_speed.items()]
        return near[:_MAX_LEVELS] or [text for text in self.rating.warnings if "resonance" in text]


def planned_loading(bench: Bench, torque_nm: float | None) -> Loading | None:
    """The programme's load, scaled to `torque_nm` if that is given. None if there is no load."""
    if torque_nm is not None:
        check_range(option("torque_nm").rstrip("="), torque_nm, 1e-3, 1e8)
    levels = bench.programme.levels() if bench.programme else []
    if max((level.torque_nm for level in levels), default=0) < 1e-3:
        default = [LoadLevel(0, DEFAULT_SPEED_RPM, _DEFAULT_REVOLUTIONS)]
        levels = [level._replace(torque_nm=torque_nm or 0) for level in levels or default]
    if not (max_torque := max(level.torque_nm for level in levels)):
        return None
    totals = Counter[tuple[float, float]]()
    for torque, speed, revolutions in levels:
        if len(levels) > _MAX_LEVELS:  # rounded up, so that a long programme is checked quickly
            torque = math.ceil(torque / max_torque * _MAX_LEVELS) * max_torque / _MAX_LEVELS
        totals.update({(torque, speed): revolutions})
    ratio = bench.gears.wheel.teeth / bench.gears.pinion.teeth
    merged = tuple(LoadLevel(*point, count) for point, count in totals.items())
    return Loading(merged, ratio, torque_ripple(bench)).scaled(torque_nm or max_torque)


def under_load(bench: Bench, loading: Loading) -> Readiness:
    """The checks of the loop and of the sensors' measuring ranges."""
    rating = rate(bench, loading.torque_nm, loading.speed_rpm)
    loop = check_loop(bench, bench.loop, loading, rating) if bench.loop else None
    checks = (*(loop.checks if loop else ()), *_range_checks(bench, loading))
    return Readiness(bench, loading, rating, checks, loop)


def check_bench(bench: Bench, torque_nm: float | None, folder: Path) -> Readiness:
    """All checks, for a run that will be stored in `folder`."""
    if not (loading := planned_loading(bench, torque_nm)):
        raise InputError(f"{bench.origin}: has no [programme] with a torque; give --torque")
    result = under_load(bench, loading)
    recording = (*_sample_rate_checks(bench, result.rating), *_disk_checks(bench, loading, folder))
    return replace(
        result,
        checks=result.checks + recording,
        grades=tuple(grades(bench.gears, result.rating.geometry)),
        torque_range=root_torque_range(bench, loading.speed_rpm),
    )


def _range_checks(bench: Bench, loading: Loading) -> Iterator[Check]:
    for name, model in gauge_models(bench).items():
        yield _gauge_check(bench, name, abs(model.peak_um_m), loading)
    for name, sensor in bench.sensors(TorqueSensor).items():
        values = {"peak_nm": loading.peak_nm("pinion"), "range_nm": sensor.range_nm}
        safety = sensor.range_nm / values["peak_nm"]
        yield Check(f"channel {name}", "range", safety, values=values).at(loading.torque_nm)


def _gauge_check(bench: Bench, name: str, um_m_per_nm: float, loading: Loading) -> Check:
    gauge = bench.sensors(RootGauge)[name]

    def strain(torque_nm: float) -> float:
        rating = rate(bench, torque_nm, loading.speed_rpm)
        gear, k_a = rating.gear(gauge.gear), rating.factors["application_factor"].value
        factors = gear.root_stress_mpa / gear.nominal_root_stress_mpa / k_a
        return um_m_per_nm * torque_nm * factors * (1 + loading.ripple)

    free_range, peak = max(gauge.range_um_m - abs(gauge.zero_um_m), 1e-9), strain(loading.torque_nm)
    values = {"peak_um_m": peak, "range_um_m": gauge.range_um_m}
    check = Check(f"channel {name}", "range", free_range / peak, values=values)
    return check.solved(loading.torque_nm, lambda torque_nm: free_range / strain(torque_nm))


def _sample_rate_checks(bench: Bench, rating: Rating) -> Iterator[Check]:
    mesh_hz = rating.speed_rpm / 60 * rating.geometry.pinion.teeth
    engagement_s = max(rating.geometry.virtual_contact_ratio, 1) / mesh_hz
    for name, sensor in bench.channels.items():
        if isinstance(sensor, RootGauge | Accelerometer):
            needed = MIN_SAMPLES_PER_ENGAGEMENT / engagement_s
            needed = needed if isinstance(sensor, RootGauge) else _SAMPLES_PER_MESH * mesh_hz
            values = {"rate_hz": sensor.sample_rate_hz, "needed_hz": needed}
            safety = sensor.sample_rate_hz / needed
            yield Check(f"channel {name}", "sample rate", safety, values=values)


def _disk_checks(bench: Bench, loading: Loading, folder: Path) -> Iterator[Check]:
    channels = {
        name: Channel(name, s.unit, s.sample_rate_hz, s.span / 2**23, -s.span, s.span)
        for name, s in bench.channels.items()
    }
    if channels:
        reduced = channels_to_thin(bench, channels) if bench.storage.mode == "endurance" else ()
        size = expected_bytes(channels, reduced, bench.storage, 3600 * loading.hours)
        values = {"run_gb": size / 1e9, "free_gb": free_bytes(folder) / 1e9}
        yield Check("disk", "space", values["free_gb"] / values["run_gb"], values=values)
