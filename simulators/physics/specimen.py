"""The life of the simulated gears: a crack in one root, and pitting on one flank."""

import math

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.simulation import Flaw

GROWTH_REVOLUTIONS = (2000.0, 50000.0)
_INITIATION_SLOPE, _PITTING_SLOPE = 8.0, 6.6  # of life against torque
_PARIS_EXPONENT = 4.16  # of through-hardened 42CrMo4; none was found for carburised steel
_FIRST_LENGTH = 0.1  # of the critical one
_BROKEN = 0.01


class SimulatedSpecimen:
    """Each flaw ages by its own gear's revolutions, weighted to the programme's highest torque."""

    def __init__(self, bench: Bench, random: np.random.Generator) -> None:
        self.crack, self.pitting = bench.simulation.crack, bench.simulation.pitting
        self._gears, steps = bench.gears, bench.programme.steps if bench.programme else []
        self._highest_nm = max([1e-9, *(step.torque_nm for step in steps)])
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
        self._aged = self._grown = self._pitted = 0.0

    def run(self, revolutions: float, torque_nm: float) -> None:
        """Turn the pinion under a load."""
        load = torque_nm / self._highest_nm
        if self.pitting:
            self._pitted += revolutions * self._turns(self.pitting) * load**_PITTING_SLOPE
        if self.crack and load:
            loads, wear = revolutions * self._turns(self.crack), load**_INITIATION_SLOPE
            before = min(max(self.onset_revolutions - self._aged, 0) / wear, loads)
            self._aged += before * wear
            self._grown += (loads - before) * load**_PARIS_EXPONENT / self.growth_revolutions

    @property
    def broken(self) -> bool:
        """Whether the tooth is off."""
        return self._grown >= 1

    @property
    def crack_length(self) -> float:
        """As a part of the critical length, from Paris's law da/dN ∝ a^(m/2)."""
        if not self._grown:
            return 0.0
        power, part = _PARIS_EXPONENT / 2 - 1, min(self._grown, 1)
        return float((_FIRST_LENGTH**-power * (1 - part) + part) ** (-1 / power))

    @property
    def stiffness(self) -> float:
        """What is left of the cracked tooth's. A short edge crack adds compliance as a²."""
        if self.broken:
            return _BROKEN
        return 1 - self.crack.stiffness_loss * self.crack_length**2 if self.crack else 1.0

    @property
    def pitting_um(self) -> float:
        """What the pitted flank has lost."""
        if not self.pitting:
            return 0.0
        part = max(self._pitted - self._pitting_onset, 0) / self.pitting.growth_revolutions
        return self.pitting.depth_um * min(part, 1) ** 2

    def _turns(self, flaw: Flaw) -> float:
        return self._gears.pinion.teeth / self._gears.gear(flaw.gear).teeth
