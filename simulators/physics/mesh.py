"""The dynamics of a gear mesh with errors, and the resulting strain at each gauge."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.simulation import GaugeFault
from calc_core.fe.meshing_tooth import gauge_models
from calc_core.fe.tooth_model import NEIGHBOURS
from calc_core.gears.rating import rate
from calc_core.gears.stiffness import pair_stiffness
from simulators.physics.drive import OIL_START_C, SimulatedDrive
from simulators.physics.mesh_kernel import integrate, resample
from simulators.physics.specimen import SimulatedSpecimen

START_REVOLUTIONS = 0.25  # so that a run does not begin with tooth 1 half loaded
MAX_STEPS_HZ = 1e7
_TABLE_POINTS = 400
_RELIEF_PITCHES = 0.12
_DAMPING_LOSS_PER_K = 0.005
_STEPS_PER_RADIAN, _STEPS_PER_MESH_CYCLE = 4, 100


@dataclass(frozen=True, eq=False)
class MeshHistory:
    """True values on the time grid of the integration, starting at step `first_step`."""

    first_step: int
    steps_hz: float
    strains_um_m: dict[str, Floats]
    dynamic_force_n: Floats

    def sample(self, values: Floats, times_s: Floats) -> Floats:
        """Interpolate one of the histories to a channel's sample times."""
        return resample(values, times_s, self.steps_hz, self.first_step)


class GearMesh:
    """Both gears as one mass on the line of action, with a spring for each pair in contact."""

    def __init__(
        self,
        bench: Bench,
        drive: SimulatedDrive,
        specimen: SimulatedSpecimen,
        random: np.random.Generator,
    ) -> None:
        self._specimen, self._gears = specimen, bench.gears
        settings, rating = bench.simulation, rate(bench, 1e8, 1.0)  # any load above 100 N/mm
        pair = rating.geometry
        self._drive, self._random, self._scatter = drive, random, settings.load_scatter
        self._teeth, self._width_mm = pair.pinion.teeth, pair.face_width_mm
        self._load_per_nm = rating.tangential_force_n / rating.torque_nm / pair.face_width_mm
        single, mesh, mass = (
            rating.factors[key].value
            for key in ("single_stiffness_n_mm_um", "mesh_stiffness_n_mm_um", "reduced_mass_kg_mm")
        )
        natural = math.sqrt(mesh * 1e6 / mass)  # rad/s
        mesh_hz = drive.max_speed_rpm / 60 * self._teeth
        self._steps_hz = max(_STEPS_PER_RADIAN * natural, _STEPS_PER_MESH_CYCLE * mesh_hz)
        if self._steps_hz > MAX_STEPS_HZ:
            raise InputError(
                f"{bench.origin}: the mesh or natural frequency is too high to simulate"
            )
        ratio = max(pair.virtual_contact_ratio, 1.0)
        self._constants = (
            1e6 / mass / self._steps_hz**2,
            2 * settings.damping_ratio * natural / self._steps_hz,
            ratio,
            abs(settings.misalignment_um) / 2,
        )
        positions = np.append(np.linspace(0, ratio, _TABLE_POINTS), ratio)
        self._stiffness = single * pair_stiffness(positions, ratio) * _relief(positions, ratio)
        deviation = settings.pitch_error_um / math.sqrt(2)
        self._errors = [random.normal(0, deviation, g.teeth) for g in (pair.pinion, pair.wheel)]
        self._mount_gauges(bench, positions)
        self._state = np.array([drive.torque_nm(np.zeros(1))[0] * self._load_per_nm / mesh, 0.0])
        self._next_step, self._last = 0, np.empty((len(self._names) + 1, 0))
        self._first_cycle, self._fluctuations = 0, np.empty(0)

    def advance(self, end_s: float) -> MeshHistory:
        """Integrate up to `end_s`. The history overlaps the previous one by two steps."""
        first, self._next_step = self._next_step, math.ceil(end_s * self._steps_hz) + 1
        times = np.arange(first, self._next_step) / self._steps_hz
        phases = (self._drive.revolutions(times) + START_REVOLUTIONS) * self._teeth
        loads = self._drive.torque_nm(times) * self._load_per_nm
        rows = np.zeros((len(self._names) + 1, len(times)))
        integrate(
            phases,
            loads * self._fluctuation(phases),
            self._state,
            self._constants_now(),
            self._stiffness,
            *self._flank_errors(),
            self._cracked_pair(),
            self._gauge_teeth,
            self._gauge_tilts,
            self._influences,
            rows[:-1],
            rows[-1],
        )
        rows[self._relieved] *= self._specimen.stiffness
        rows[-1] = (rows[-1] - loads) * self._width_mm
        first -= self._last.shape[1]
        rows = np.hstack([self._last, rows])
        self._last = rows[:, -2:]
        strains: dict[str, Floats] = dict(zip(self._names, rows, strict=False))
        return MeshHistory(first, self._steps_hz, strains, rows[-1])

    def _constants_now(self) -> tuple[float, float, float, float]:
        """Return the integration constants, with less damping for warmer oil."""
        dt2_over_mass, damping, ratio, half_gap = self._constants
        oil_factor = 1 - _DAMPING_LOSS_PER_K * (self._drive.oil_c - OIL_START_C)
        return dt2_over_mass, damping * oil_factor, ratio, half_gap

    def _flank_errors(self) -> tuple[Floats, Floats]:
        pinion, wheel = (errors.copy() for errors in self._errors)
        if pitting := self._specimen.pitting:
            errors = pinion if pitting.gear == "pinion" else wheel
            errors[pitting.tooth - 1] += self._specimen.pitting_um
        return pinion, wheel

    def _cracked_pair(self) -> tuple[int, int, float]:
        """Return `cracked` for `integrate`. Each tooth has half of its pair's compliance."""
        if not (crack := self._specimen.crack):
            return 0, 1, 1.0
        pair_stiffness_ratio = 2 / (1 + 1 / self._specimen.stiffness)
        return crack.tooth - 1, self._gears.gear(crack.gear).teeth, pair_stiffness_ratio

    def _mount_gauges(self, bench: Bench, positions: Floats) -> None:
        gauges, models = bench.sensors(RootGauge), gauge_models(bench)
        self._names, crack = list(gauges), self._specimen.crack
        # A crack relieves the surface next to it, so a gauge on that tooth reads less.
        self._relieved = [
            number
            for number, gauge in enumerate(gauges.values())
            if crack and (gauge.gear, gauge.tooth) == (crack.gear, crack.tooth)
        ]
        self._gauge_teeth = np.zeros((len(gauges), 2), np.int64)
        self._gauge_tilts = np.zeros(len(gauges))
        self._influences = np.zeros((len(gauges), len(NEIGHBOURS), len(positions)))
        for i, (name, gauge) in enumerate(gauges.items()):
            fault = bench.simulation.gauges.get(name, GaugeFault())
            try:
                model = models[name].moved(fault.position_error_mm)
            except InputError as error:
                raise InputError(f"{bench.origin}: simulation.gauges.{name}: {error}") from None
            self._gauge_teeth[i] = gauge.tooth - 1, model.tooth.teeth
            across = gauge.face_position_mm / self._width_mm
            self._gauge_tilts[i] = bench.simulation.misalignment_um * across
            gain = fault.gain * (-1 if gauge.inverted else 1) / self._load_per_nm
            self._influences[i] = [gain * model.influence(n, positions) for n in NEIGHBOURS]

    def _fluctuation(self, phases: Floats) -> Floats:
        """Return a random load factor. A new one is drawn for each mesh cycle."""
        first, last = math.floor(phases[0]), math.floor(phases[-1]) + 1
        known = self._fluctuations[first - self._first_cycle :]
        new = self._random.normal(1, self._scatter, last + 1 - first - len(known))
        self._first_cycle, self._fluctuations = first, np.append(known, new)
        return resample(self._fluctuations, phases, 1.0, first)


def _relief(positions: Floats, contact_ratio: float) -> Floats:
    """Return the stiffness factor of a short tip relief, which smooths the load transfer."""
    length = max(min(_RELIEF_PITCHES, (contact_ratio - 1) / 2), 1e-9)
    x = np.clip(np.minimum(positions, contact_ratio - positions) / length, 0, 1)
    smooth: Floats = x * x * (3 - 2 * x)
    return smooth
