"""Guides the operator through a calibration at the terminal."""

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
from daq.commissioning.calibration_steps import CalibrationError, CalibrationProcedure, StepResult
from daq.sources.hardware import HardwareSource
from gearbench.presentation.common.terminal import say
from simulators.devices.process import RigProcess

_STEPS = {
    "zero": "Zero offsets",
    "shunt": "Shunt calibration",
    "torque": "Torque calibration with lever and weights",
    "roll": "Slow roll",
}


def chosen_steps(text: str) -> list[str]:
    """Return the steps named in `text`, in the order in which they must be done."""
    names = text.replace(",", " ").split()
    for name in names or [""]:
        if name not in _STEPS:
            raise InputError(f'--steps: "{name}" is not a step; {suggest(name, _STEPS)}')
    return [step for step in _STEPS if step in names]


def _positive_numbers(text: str, what: str, min_count: int = 1) -> list[float]:
    """Parse numbers separated by spaces. "20,40" is refused: it could be one number or two."""
    words = re.split(r"[\s;]+|,\s+", text.strip())
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(set(numbers) - {0}) < min_count or not all(0 <= number < math.inf for number in numbers):
        several = f"{min_count} or more positive numbers with spaces between them"
        amount = "a positive number" if min_count == 1 else several
        raise InputError(f'{what} is "{text}"; enter {amount}, and use a decimal point')
    return numbers


@dataclass(frozen=True)
class Answers:
    """The answers that were given as command-line options."""

    unloaded: bool
    lever_mm: float | None
    masses_kg: list[float] | None
    roll_torque_nm: float | None

    @classmethod
    def of(
        cls, unloaded: bool, lever_mm: float | None, masses: str | None, torque: float | None
    ) -> "Answers":
        """Validate the options, before any device is opened."""
        for option, value in (("--lever-mm", lever_mm), ("--roll-torque", torque)):
            if value is not None:
                _positive_numbers(str(value), option)
        masses_kg = None if masses is None else _positive_numbers(masses, "--masses-kg", 2)
        return cls(unloaded, lever_mm, masses_kg, torque)


class CalibrationWizard:
    """Runs the steps and prompts the operator. A simulated bench follows the prompts itself."""

    def __init__(
        self,
        bench: Bench,
        source: HardwareSource,
        rig: RigProcess | None,
        answers: Answers,
        path: Path,
    ) -> None:
        self._bench, self._source, self._rig = bench, source, rig
        self._answers, self._path = answers, path
        self._procedure = CalibrationProcedure(bench, source, self)
        self.results: list[StepResult] = []
        self.saved_steps: list[str] = []

    def run(self, steps: Sequence[str]) -> bool:
        """Do the steps that apply to this bench, and save after each. Return False if one fails."""
        for step in filter(self._procedure.channels_of, steps):
            for warning in self._source.take_warnings():
                say(f"Warning: {warning}.")
            say(_STEPS[step])
            try:
                results = self._do(step)
            except CalibrationError as error:
                self.results.append(StepResult(str(error), is_warning=True))
                say(f"  This step failed and was not saved: {error}.")
                return False
            save_calibration(self._path, self._source.calibration)
            self.results += results
            self.saved_steps.append(step)
            warnings = [f"  Warning: {result.text}." for result in results if result.is_warning]
            say("\n".join([*warnings, "  Saved."]))
        return True

    def confirm_unloaded(self, warning: str) -> bool:
        """Ask for confirmation. --unloaded is not enough if a sensor measures a torque."""
        confirmed = self._answers.unloaded and not warning
        if not confirmed:
            check = f"Warning: {warning}. Check that the load clutch is open."
            say(f"  {check if warning else 'Open the load clutch and remove the lever.'}")
            answer = self._ask('Confirm that the loop is unloaded. Type "unloaded"', required=False)
            confirmed = answer.lower() == "unloaded"
        if confirmed:
            self._simulate_load(0, 0)
        return confirmed

    def hang(self, mass_kg: float, torque_nm: float) -> None:
        """Wait until the weights are on the lever."""
        load = f"Hang {mass_kg:g} kg in total ({torque_nm:.1f} N·m) on the horizontal lever"
        self._wait(load if mass_kg else "Leave the horizontal lever without weights", torque_nm, 0)

    def lock_in(self, torque_nm: float) -> None:
        """Wait until nobody works on the bench any more."""
        self._wait(f"Remove the lever, lock in {torque_nm:g} N·m, and step back", torque_nm, 0)

    def roll(self, torque_nm: float, speed_rpm: float) -> None:
        """Wait until the bench runs."""
        self._wait(f"Run the bench forwards at about {speed_rpm:g} rpm", torque_nm, speed_rpm)

    def _do(self, step: str) -> list[StepResult]:
        procedure, answers = self._procedure, self._answers
        if step == "zero":
            return procedure.zero()
        if step == "shunt":
            self._wait("Stop the shaft", 0, 0)
            return procedure.shunt()
        if step == "torque":
            lever = answers.lever_mm or self._numbers("Lever length in mm", "--lever-mm")[0]
            masses = answers.masses_kg or self._numbers("Total masses in kg", "--masses-kg", 2)
            return procedure.torque(lever, masses)
        torque = answers.roll_torque_nm or self._numbers("Roll torque in N·m", "--roll-torque")[0]
        models = gauge_models(self._bench)
        return procedure.roll(
            torque, lambda n: (models[n].peak_um_m, models[n].tooth.contact_ratio)
        )

    def _wait(self, instruction: str, torque_nm: float, speed_rpm: float) -> None:
        if self._rig:
            say(f"  {instruction} (simulated).")
        else:
            self._ask(f"{instruction}, then press Enter")
        self._simulate_load(torque_nm, speed_rpm)

    def _simulate_load(self, torque_nm: float, speed_rpm: float) -> None:
        if self._rig:
            self._rig.hold(torque_nm, speed_rpm)

    def _numbers(self, question: str, option: str, min_count: int = 1) -> list[float]:
        while True:
            answer = self._ask(f"{question} ({option})")
            try:
                return _positive_numbers(answer, "  The answer", min_count)
            except InputError as error:
                say(str(error))

    @staticmethod
    def _ask(question: str, *, required: bool = True) -> str:
        print(f"  {question}: ", end="", file=sys.stderr, flush=True)
        if line := sys.stdin.readline():
            return line.strip()
        say("")
        if required:
            raise InputError("the calibration needs an answer, but the input has ended")
        return ""
