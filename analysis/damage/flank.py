"""Flank damage from torque and revolutions."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from analysis.damage.miner import Damage, MinerSum
from analysis.features.shaft_load import PinionLoad
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, GearName
from bench_config.schema.programme import LoadLevel
from calc_core.fatigue.curve import SNCurve
from calc_core.gears.rating import rate

_GRID = 0.02  # the load factors are evaluated at torques and speeds 2 % apart
_MIN_TORQUE_NM, _MAX_TORQUE_NM = 1e-3, 1e8


class LoadedFlank(NamedTuple):
    """The flanks of a gear that one sign of the torque loads."""

    gear: GearName
    negative_torque: bool

    def __str__(self) -> str:
        return self.gear + " reversed" * self.negative_torque


FLANKS = tuple(LoadedFlank(gear, negative) for negative in (False, True) for gear in GEAR_NAMES)


class FlankDamage:
    """Each revolution loads every flank of a gear once, with ISO 6336's contact stress σ_H.

    Negative torque loads the other flank of each tooth, so each sign has its own sums.
    """

    def __init__(self, bench: Bench, curves: Mapping[GearName, SNCurve]) -> None:
        self._bench = bench
        self._curves, self._rule = curves, bench.analysis.miner_rule
        self._sums = {flank: MinerSum(curves[flank.gear], self._rule) for flank in FLANKS}
        self._revolutions = {False: 0.0, True: 0.0}
        self.speed_ratios = {name: bench.gears.speed_ratio(name) for name in GEAR_NAMES}
        self.revolutions = self.revolutions_without_torque = 0.0
        self._levels: dict[int, tuple[float, float, float]] = {}
        self._at_unit_torque: dict[tuple[int, int], list[float]] = {}

    @property
    def levels(self) -> list[LoadLevel]:
        """The revolutions so far, in classes of torque."""
        return [LoadLevel(t / count, s / count, count) for t, s, count in self._levels.values()]

    def loaded(self, gear: GearName) -> list[LoadedFlank]:
        """Those flanks of a gear that have carried load; at least one."""
        signs = [sign for sign, revolutions in self._revolutions.items() if revolutions]
        return [LoadedFlank(gear, sign) for sign in signs or [False]]

    def result(self, gear: GearName, *, negative_torque: bool = False) -> Damage:
        """The damage of the flanks that one sign of the torque loads."""
        loads = self._revolutions[negative_torque] * self.speed_ratios[gear]
        return self._sums[LoadedFlank(gear, negative_torque)].result(
            loads, self._bench.analysis.damage_limit
        )

    def add(self, load: PinionLoad) -> dict[LoadedFlank, float]:
        """Add the load of one row of the timeline, and return its damage."""
        known = np.isfinite(load.torques_nm) & (load.revolutions > 0)
        revolutions = load.revolutions[known]
        self.revolutions += float(revolutions.sum())
        self.revolutions_without_torque += float(load.revolutions[~known].sum())
        damages = dict.fromkeys(FLANKS, 0.0)
        if not known.any():
            return damages
        self._add_to_levels(load.torques_nm[known], load.speed_rpm, revolutions)
        torques = np.clip(load.torques_nm[known], _MIN_TORQUE_NM, _MAX_TORQUE_NM)
        speed_class = round(math.log(min(max(load.speed_rpm, 1e-3), 1e5)) / _GRID)
        torque_classes = np.rint(np.log(torques) / _GRID).astype(int)
        classes, indices = np.unique(torque_classes, return_inverse=True)
        of_class = np.array([self._stresses(c, speed_class) for c in classes.tolist()])
        stresses = of_class[indices].T * np.sqrt(torques)
        negative = (load.negative_torque & known)[known]
        for sign in set(negative.tolist()):
            own = negative == sign
            self._revolutions[sign] += float(revolutions[own].sum())
            for gear, stress in zip(GEAR_NAMES, stresses[:, own], strict=True):
                total, loads = (
                    self._sums[LoadedFlank(gear, sign)],
                    revolutions[own] * self.speed_ratios[gear],
                )
                added = total.add(stress / 2 * total.curve.per_amplitude, loads)
                damages[LoadedFlank(gear, sign)] = float(added.sum())
        return damages

    def _add_to_levels(self, torques_nm: Floats, speed_rpm: float, revolutions: Floats) -> None:
        """Add to the load spectrum. A row at a constant torque goes into a single class."""
        if torques_nm.max() <= (1 + 2 * _GRID) * torques_nm.min():
            revolutions, torques_nm = revolutions.sum(keepdims=True), torques_nm.mean(keepdims=True)
        for torque, count in zip(torques_nm.tolist(), revolutions.tolist(), strict=True):
            key = round(math.log(max(torque, _MIN_TORQUE_NM)) / _GRID)
            a, b, c = self._levels.get(key, (0.0, 0.0, 0.0))
            self._levels[key] = (a + torque * count, b + speed_rpm * count, c + count)

    def _stresses(self, torque_class: int, speed_class: int) -> list[float]:
        """σ_H / √T of both gears."""
        key = (torque_class, speed_class)
        if key not in self._at_unit_torque:
            torque = math.exp(torque_class * _GRID)
            rating = rate(self._bench, torque, math.exp(speed_class * _GRID))
            stresses = {name: rating.gear(name).contact_stress_mpa for name in GEAR_NAMES}
            if not self._bench.analysis.flank_curve:  # the standard's curve depends on the speed
                for name in GEAR_NAMES:
                    stresses[name] = self._curves[name].same_life(
                        rating.gear(name).flank_curve, stresses[name], self._rule
                    )
            self._at_unit_torque[key] = [stress / math.sqrt(torque) for stress in stresses.values()]
        return self._at_unit_torque[key]
