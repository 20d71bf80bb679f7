"""The vibrating mesh of imperfect gears, and the strain that it causes at each gauge."""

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
    """True values on the integration's own time grid, which starts at step `first_step`."""

    first_step: int
    steps_hz: float
    strains_um_m: dict[str, Floats]
    dynamic_force_n: Floats

    def sample(self, values: Floats, times_s: Floats) -> Floats:
        """One of the histories at a channel's own times."""
        return resample(values, times_s, self.steps_hz, self.first_step)


class GearMesh:
    """The two gears as one mass on the line of action, carried by the tooth pairs in contact."""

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
        mesh_hz = drive.most_speed_rpm / 60 * self._teeth
        self._steps_hz = max(_STEPS_PER_RADIAN * natural, _STEPS_PER_MESH_CYCLE * mesh_hz)
        if self._steps_hz > MAX_STEPS_HZ:
            raise InputError(f"{bench.origin}: these gears mesh or ring too fast to simulate")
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
        return MeshHistory(
            first, self._steps_hz, dict(zip(self._names, rows, strict=False)), rows[-1]
        )

    def _constants_now(self) -> tuple[float, float, float, float]:
        """Warmer oil damps less."""
        agility, damping, ratio, half_gap = self._constants
        thinning = 1 - _DAMPING_LOSS_PER_K * (self._drive.oil_c - OIL_START_C)
        return agility, damping * thinning, ratio, half_gap

    def _flank_errors(self) -> tuple[Floats, Floats]:
        pinion, wheel = (errors.copy() for errors in self._errors)
        if pitting := self._specimen.pitting:
            errors = pinion if pitting.gear == "pinion" else wheel
            errors[pitting.tooth - 1] += self._specimen.pitting_um
        return pinion, wheel

    def _cracked_pair(self) -> tuple[int, int, float]:
        """Each of its two teeth has half of a pair's compliance."""
        if not (crack := self._specimen.crack):
            return 0, 1, 1.0
        return (
            crack.tooth - 1,
            self._gears.gear(crack.gear).teeth,
            2 / (1 + 1 / self._specimen.stiffness),
        )

    def _mount_gauges(self, bench: Bench, positions: Floats) -> None:
        gauges, models = bench.sensors(RootGauge), gauge_models(bench)
        self._names, crack = list(gauges), self._specimen.crack
        # A crack takes the strain off the surface beside it.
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
        """A random factor on the load, drawn anew for each mesh cycle."""
        first, last = math.floor(phases[0]), math.floor(phases[-1]) + 1
        known = self._fluctuations[first - self._first_cycle :]
        fresh = self._random.normal(1, self._scatter, last + 1 - first - len(known))
        self._first_cycle, self._fluctuations = first, np.append(known, fresh)
        return resample(self._fluctuations, phases, 1.0, first)


def _relief(positions: Floats, contact_ratio: float) -> Floats:
    """A short tip relief: a pair takes up and hands over its load quickly, but not at once."""
    length = max(min(_RELIEF_PITCHES, (contact_ratio - 1) / 2), 1e-9)
    x = np.clip(np.minimum(positions, contact_ratio - positions) / length, 0, 1)
    smooth: Floats = x * x * (3 - 2 * x)
    return smooth
