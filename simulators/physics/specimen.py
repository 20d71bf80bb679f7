"""Fatigue of the simulated gears: a crack in one tooth root, and pitting on one flank."""

import math

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.simulation import Flaw

GROWTH_REVOLUTIONS = (2000.0, 50000.0)
_INITIATION_SLOPE, _PITTING_SLOPE = 8.0, 6.6  # Wöhler slopes of life against torque
_PARIS_EXPONENT = 4.16  # through-hardened 42CrMo4; no value was found for carburised steel
_INITIAL_LENGTH = 0.1  # as a fraction of the critical length
_BROKEN_STIFFNESS = 0.01


class SimulatedSpecimen:
    """A flaw grows with its gear's revolutions, weighted relative to the programme's max torque."""

    def __init__(self, bench: Bench, random: np.random.Generator) -> None:
        self.crack, self.pitting = bench.simulation.crack, bench.simulation.pitting
        self._gears, steps = bench.gears, bench.programme.steps if bench.programme else []
        self._max_torque_nm = max([1e-9, *(step.torque_nm for step in steps)])
        for key, flaw in (("crack", self.crack), ("pitting", self.pitting)):
            if flaw and flaw.tooth > (teeth := bench.gears.gear(flaw.gear).teeth):
                raise InputError(
                    f"{bench.origin}: simulation.{key}.tooth is {flaw.tooth}, but the {flaw.gear} "
                    f"has {teeth} teeth"
                )
        self.onset_revolutions, self._pitting_onset = (
            flaw.onset_revolutions * 10 ** (flaw.onset_scatter * random.normal())
            if flaw
            else math.inf
            for flaw in (self.crack, self.pitting)
        )
        drawn = math.exp(random.uniform(*np.log(GROWTH_REVOLUTIONS)))
        self.growth_revolutions = (self.crack and self.crack.growth_revolutions) or drawn
        self._initiation_cycles = self._growth_fraction = self._pitting_cycles = 0.0

    def run(self, revolutions: float, torque_nm: float) -> None:
        """Apply this many pinion revolutions at a torque."""
        load = torque_nm / self._max_torque_nm
        if self.pitting:
            cycles = revolutions * self._speed_ratio(self.pitting)
            self._pitting_cycles += cycles * load**_PITTING_SLOPE
        if self.crack and load:
            cycles, weight = revolutions * self._speed_ratio(self.crack), load**_INITIATION_SLOPE
            remaining = max(self.onset_revolutions - self._initiation_cycles, 0)
            initiating = min(remaining / weight, cycles)
            self._initiation_cycles += initiating * weight
            growing = cycles - initiating
            self._growth_fraction += growing * load**_PARIS_EXPONENT / self.growth_revolutions

    @property
    def broken(self) -> bool:
        """Whether the tooth has broken off."""
        return self._growth_fraction >= 1

    @property
    def crack_length(self) -> float:
        """The length as a fraction of the critical length, from Paris's law da/dN ∝ a^(m/2)."""
        if not self._growth_fraction:
            return 0.0
        power, fraction = _PARIS_EXPONENT / 2 - 1, min(self._growth_fraction, 1)
        return float((_INITIAL_LENGTH**-power * (1 - fraction) + fraction) ** (-1 / power))

    @property
    def stiffness(self) -> float:
        """The cracked tooth's stiffness ratio. A short edge crack adds compliance as a²."""
        if self.broken:
            return _BROKEN_STIFFNESS
        return 1 - self.crack.stiffness_loss * self.crack_length**2 if self.crack else 1.0

    @property
    def pitting_um(self) -> float:
        """The depth of material that the pitted flank has lost."""
        if not self.pitting:
            return 0.0
        since_onset = max(self._pitting_cycles - self._pitting_onset, 0)
        return self.pitting.depth_um * min(since_onset / self.pitting.growth_revolutions, 1) ** 2

    def _speed_ratio(self, flaw: Flaw) -> float:
        return self._gears.pinion.teeth / self._gears.gear(flaw.gear).teeth
