"""Leading the operator through a calibration at the terminal."""

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench_config.common.errors import InputError, suggest
from bench_config.schema.bench import Bench
from calc_core.fe.meshing_tooth import gauge_models
from daq.calibration.model import save_calibration
from daq.commissioning.calibration_steps import CalibrationError, Procedure
from daq.sources.hardware import HardwareSource
from gearbench.presentation.common.terminal import say
from simulators.devices.process import RigProcess

_STEPS = {
    "zero": "Zero",
    "shunt": "Shunt",
    "torque": "Torque, with lever and weights",
    "roll": "Slow roll",
}


def chosen_steps(text: str) -> list[str]:
    """The named steps, in their proper order."""
    names = text.replace(",", " ").split()
    for name in names or [""]:
        if name not in _STEPS:
            raise InputError(f'--steps: "{name}" is no step; {suggest(name, _STEPS)}')
    return [step for step in _STEPS if step in names]


def _positive_numbers(text: str, what: str, least: int = 1) -> list[float]:
    """Numbers between spaces. A comma could be a decimal mark or a separator, so it is refused."""
    words = re.split(r"[\s;]+|,\s+", text.strip())
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(set(numbers) - {0}) < least or not all(0 <= number < math.inf for number in numbers):
        amount = (
            "a positive number"
            if least == 1
            else f"{least} or more positive numbers, with spaces between"
        )
        raise InputError(f'{what} is "{text}"; give {amount}, and use a decimal point')
    return numbers


@dataclass(frozen=True)
class Answers:
    """What the options have already settled."""

    unloaded: bool
    lever_mm: float | None
    masses_kg: list[float] | None
    roll_torque_nm: float | None

    @classmethod
    def of(
        cls, unloaded: bool, lever_mm: float | None, masses: str | None, torque: float | None
    ) -> "Answers":
        """Check the options before any device is touched."""
        for option, value in (("--lever-mm", lever_mm), ("--roll-torque", torque)):
            if value is not None:
                _positive_numbers(str(value), option)
        masses_kg = None if masses is None else _positive_numbers(masses, "--masses-kg", 2)
        return cls(unloaded, lever_mm, masses_kg, torque)


class Guide:
    """The operator of the procedure. A simulated bench loads and turns itself."""

    def __init__(
        self,
        bench: Bench,
        live: HardwareSource,
        rig: RigProcess | None,
        answers: Answers,
        path: Path,
    ) -> None:
        self._bench, self._live, self._rig = bench, live, rig
        self._answers, self._path = answers, path
        self._procedure = Procedure(bench, live, self)
        self.findings: list[str] = []

    def run(self, steps: Sequence[str]) -> bool:
        """Do the steps that concern this bench, saving after each; False if one fails."""
        for step in (step for step in steps if self._procedure.concerns(step)):
            for remark in self._live.remarks():
                say(f"Warning: {remark}.")
            say(f"\n{_STEPS[step]}")
            try:
                found = self._do(step)
            except CalibrationError as error:
                self.findings.append(str(error))
                say(f"  Failed, and not saved: {error}.")
                return False
            save_calibration(self._path, self._procedure.calibration)
            self.findings += found
            say("\n".join(f"  {line}" for line in [*found, f"Saved to {self._path}."]))
        return True

    def confirm_unloaded(self, doubt: str) -> bool:
        """The option is not enough once a sensor says otherwise."""
        if self._answers.unloaded and not doubt:
            confirmed = True
        else:
            request = (
                f"{doubt}. Is the clutch really open?"
                if doubt
                else "Open the load clutch and take the lever off."
            )
            confirmed = self._ask(f'{request} Type "unloaded" to zero', "").lower() == "unloaded"
        if confirmed:
            self._settle(0, 0)
        return confirmed

    def hang(self, mass_kg: float, torque_nm: float) -> None:
        """Wait for the weights."""
        self._wait(f"Hang {mass_kg:g} kg ({torque_nm:.1f} N·m) on the level lever", torque_nm, 0)

    def roll(self, torque_nm: float, speed_rpm: float) -> None:
        """Wait for the bench to turn."""
        task = f"Take the lever off, lock in {torque_nm:g} N·m"
        self._wait(f"{task} and run forwards at about {speed_rpm:g} rpm", torque_nm, speed_rpm)

    def _do(self, step: str) -> list[str]:
        procedure, answers = self._procedure, self._answers
        if step == "zero":
            return procedure.zero()
        if step == "shunt":
            self._wait("Stop the shaft", 0, 0)
            return procedure.shunt()
        if step == "torque":
            lever = answers.lever_mm or self._numbers("The lever's length in mm", "--lever-mm")[0]
            masses = answers.masses_kg or self._numbers("The total masses in kg", "--masses-kg", 2)
            return procedure.torque(lever, masses)
        torque = (
            answers.roll_torque_nm
            or self._numbers("The torque for the roll in N·m", "--roll-torque")[0]
        )
        models = gauge_models(self._bench)
        return procedure.roll(
            torque, lambda n: (models[n].peak_um_m, models[n].tooth.contact_ratio)
        )

    def _wait(self, task: str, torque_nm: float, speed_rpm: float) -> None:
        if self._rig:
            say(f"  {task}: the simulated bench does that.")
        else:
            self._ask(f"{task}, then press Enter", None)
        self._settle(torque_nm, speed_rpm)

    def _settle(self, torque_nm: float, speed_rpm: float) -> None:
        if self._rig:
            self._rig.hold(torque_nm, speed_rpm)

    def _numbers(self, question: str, option: str, least: int = 1) -> list[float]:
        while True:
            answer = self._ask(f"{question} ({option})", None)
            try:
                return _positive_numbers(answer, "  The answer", least)
            except InputError as error:
                say(str(error))

    @staticmethod
    def _ask(question: str, without_input: str | None) -> str:
        print(f"  {question}: ", end="", file=sys.stderr, flush=True)
        if line := sys.stdin.readline():
            return line.strip()
        say("")
        if without_input is None:
            raise InputError("the calibration needs an answer here, and the input has ended")
        return without_input
