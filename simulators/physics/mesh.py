"""The dynamics of a gear mesh with errors, and the resulting strain at each gauge."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats, Ints
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.gears import GEAR_NAMES, GearName
from bench_config.schema.simulation import GaugeFault
from calc_core.gears.rating import rate
from simulators.physics.beam.involute import InvolutePair
from simulators.physics.beam.tables import beam_tables
from simulators.physics.chain import filters
from simulators.physics.drive import OIL_START_C, START_REVOLUTIONS, SimulatedDrive
from simulators.physics.fe_tables import fe_tables
from simulators.physics.mesh_kernel import integrate, resample
from simulators.physics.mesh_tables import NEIGHBOURS, MeshTables, table_positions
from simulators.physics.overloads import Overloads
from simulators.physics.specimen import SimulatedSpecimen

MAX_STEPS_HZ = 1e7
_DAMPING_LOSS_PER_K = 0.005
_STEPS_PER_RADIAN, _STEPS_PER_MESH_CYCLE = 4, 100


@dataclass(frozen=True, eq=False)
class MeshHistory:
    """Values on the time grid of the integration, starting at step `first_step`.

    The strains have passed the gauges' filters and delays, which need this fine grid.
    """

    first_step: int
    steps_hz: float
    strains_um_m: dict[str, Floats]
    dynamic_force_n: Floats

    def sample(self, values: Floats, times_s: Floats) -> Floats:
        """Interpolate one of the histories to a channel's sample times."""
        return resample(values, times_s, self.steps_hz, self.first_step)


@dataclass(frozen=True, eq=False)
class _Flanks:
    """The flanks that one sign of the torque loads.

    Their contact begins `lag` pitches after each whole mesh cycle. A gear's tooth 1 comes into
    contact in its `first_cycles`. The arrays are those of `integrate`.
    """

    working: bool
    lag: float
    first_cycles: dict[GearName, int]
    gauge_teeth: Ints
    influences: Floats


class GearMesh:
    """Both gears as one mass on the line of action, with a spring for each pair in contact."""

    def __init__(
        self,
        bench: Bench,
        drive: SimulatedDrive,
        specimen: SimulatedSpecimen,
        random: np.random.Generator,
    ) -> None:
        self._specimen, self._gears, settings = specimen, bench.gears, bench.simulation
        rating = rate(bench, 1e8, 1.0)  # any load above 100 N/mm; refuses impossible gears
        tables = beam_tables(bench) if settings.pulse_model == "beam" else fe_tables(bench, rating)
        self._drive, self._random, self._scatter = drive, random, settings.load_scatter
        self._tables, self._teeth = tables, bench.gears.pinion.teeth
        mesh, mass = tables.mesh_stiffness_n_mm_um, tables.reduced_mass_kg_mm
        natural = math.sqrt(mesh * 1e6 / mass)  # rad/s
        self._steps_hz = _steps_hz(bench, natural, drive.max_speed_rpm / 60 * self._teeth)
        path = tables.contact_ratio + 2 * settings.contact_extension_pitches
        self._constants = (
            1e6 / mass / self._steps_hz**2,
            2 * settings.damping_ratio * natural / self._steps_hz,
            path,
            abs(settings.misalignment_um) / 2,
        )
        deviation = settings.pitch_error_um / math.sqrt(2)
        self._errors = [random.normal(0, deviation, self._gears.gear(g).teeth) for g in GEAR_NAMES]
        self._mount_gauges(bench)
        self._overloads = Overloads(bench, path)
        load = drive.torque_nm(np.zeros(1))[0] * tables.load_n_mm_per_nm
        self._state = np.array([load / mesh, 0.0])
        self._next_step, self._last = 0, np.empty((len(self._names) + 1, 0))
        self._first_cycle, self._fluctuations = 0, np.empty(0)

    def advance(self, end_s: float) -> MeshHistory:
        """Integrate up to `end_s`. The history overlaps the previous one by two steps."""
        first, self._next_step = self._next_step, math.ceil(end_s * self._steps_hz) + 1
        times = np.arange(first, self._next_step) / self._steps_hz
        parts = np.split(times, np.searchsorted(times, [self._drive.reversal_s]))
        computed = [self._run(t, f) for t, f in zip(parts, self._flanks, strict=False) if len(t)]
        first -= self._last.shape[1]
        rows = np.hstack([self._last, *computed])
        self._last = rows[:, -2:]
        strains: dict[str, Floats] = dict(zip(self._names, rows, strict=False))
        return MeshHistory(first, self._steps_hz, strains, rows[-1])

    def _run(self, times_s: Floats, flanks: _Flanks) -> Floats:
        """Return a row with the strain of each gauge, and a last row with the dynamic force."""
        drive, tables = self._drive, self._tables
        revolutions = drive.revolutions(times_s)
        phases = (revolutions + START_REVOLUTIONS) * self._teeth
        fluctuation = self._fluctuation(phases)
        if flanks.lag:
            phases -= flanks.lag
        per_nm = tables.load_n_mm_per_nm if flanks.working else -tables.load_n_mm_per_nm
        loads = drive.loop_torque_nm(times_s, revolutions) * per_nm
        if self._overloads.remaining:
            self._overloads.apply(loads, times_s - drive.run_start_s, phases, flanks.first_cycles)
        rows = np.zeros((len(self._names) + 1, len(times_s)))
        integrate(
            phases,
            loads * fluctuation,
            self._state,
            self._constants_now(),
            tables.pair_stiffness_n_mm_um,
            *self._flank_errors(flanks),
            self._cracked_pair(flanks),
            flanks.gauge_teeth,
            self._gauge_tilts,
            flanks.influences,
            rows[:-1],
            rows[-1],
        )
        rows[self._relieved] *= self._specimen.stiffness
        rows[-1] = (rows[-1] - loads) * tables.face_width_mm
        for row, stages in enumerate(self._filters):
            for stage in stages:
                rows[row] = stage.feed(rows[row])
        return rows

    def _constants_now(self) -> tuple[float, float, float, float]:
        """Return the integration constants, with less damping for warmer oil."""
        dt2_over_mass, damping, ratio, half_gap = self._constants
        oil_factor = 1 - _DAMPING_LOSS_PER_K * (self._drive.oil_c - OIL_START_C)
        return dt2_over_mass, damping * oil_factor, ratio, half_gap

    def _flank_errors(self, flanks: _Flanks) -> tuple[Floats, Floats]:
        pinion, wheel = (errors.copy() for errors in self._errors)
        if not flanks.working:
            cycles = flanks.first_cycles
            return np.roll(pinion, cycles["pinion"]), np.roll(wheel, cycles["wheel"])
        if pitting := self._specimen.pitting:
            errors = pinion if pitting.gear == "pinion" else wheel
            errors[pitting.tooth - 1] += self._specimen.pitting_um
        return pinion, wheel

    def _cracked_pair(self, flanks: _Flanks) -> tuple[int, int, float]:
        """Return the cracked tooth's index, its gear's teeth, and its pair's stiffness ratio."""
        if not (crack := self._specimen.crack):
            return 0, 1, 1.0
        pair_stiffness_ratio = 2 / (1 + 1 / self._specimen.stiffness)
        teeth = self._gears.gear(crack.gear).teeth
        index = (crack.tooth - 1 + flanks.first_cycles[crack.gear]) % teeth
        return index, teeth, pair_stiffness_ratio

    def _mount_gauges(self, bench: Bench) -> None:
        gauges, settings, crack = bench.sensors(RootGauge), bench.simulation, self._specimen.crack
        self._names = list(gauges)
        # A crack relieves the surface next to it, so a gauge on that tooth reads less.
        self._relieved = [
            number
            for number, gauge in enumerate(gauges.values())
            if crack and (gauge.gear, gauge.tooth) == (crack.gear, crack.tooth)
        ]
        across = [gauge.face_position_mm / self._tables.face_width_mm for gauge in gauges.values()]
        self._gauge_tilts = settings.misalignment_um * np.array(across, float)
        self._filters = [filters(bench, name, self._steps_hz) for name in gauges]
        self._flanks = [_flanks(bench, self._tables, working=True)]
        if settings.torque_reverses_at_s is not None:
            self._flanks.append(_flanks(bench, self._tables, working=False))

    def _fluctuation(self, phases: Floats) -> Floats:
        """Return a random load factor. A new one is drawn for each mesh cycle."""
        first, last = math.floor(phases[0]), math.floor(phases[-1]) + 1
        known = self._fluctuations[first - self._first_cycle :]
        new = self._random.normal(1, self._scatter, last + 1 - first - len(known))
        self._first_cycle, self._fluctuations = first, np.append(known, new)
        return resample(self._fluctuations, phases, 1.0, first)


def _steps_hz(bench: Bench, natural_rad_s: float, mesh_hz: float) -> float:
    steps_hz = max(_STEPS_PER_RADIAN * natural_rad_s, _STEPS_PER_MESH_CYCLE * mesh_hz)
    if steps_hz > MAX_STEPS_HZ:
        raise InputError(f"{bench.origin}: the mesh or natural frequency is too high to simulate")
    return steps_hz


def _flanks(bench: Bench, tables: MeshTables, *, working: bool) -> _Flanks:
    """Contact on the other flanks is the mirror image, in time, of that on the working flanks."""
    gears, gauges, ratio = bench.gears, bench.sensors(RootGauge), tables.contact_ratio
    extension = bench.simulation.contact_extension_pitches
    positions, lag = table_positions(ratio, extension), 0.0
    if not working:
        positions = ratio - positions
        lag = 2 * InvolutePair(gears).centre_position(gears.driver) - ratio
    # With its other flank, a driving tooth meets the next tooth of the driven gear.
    first_cycles = {name: 0 if working or name == gears.driver else -1 for name in GEAR_NAMES}
    teeth = np.zeros((len(gauges), 2), np.int64)
    influences = np.zeros((len(gauges), len(NEIGHBOURS), len(positions)))
    for i, (name, gauge) in enumerate(gauges.items()):
        teeth[i] = gauge.tooth - 1 + first_cycles[gauge.gear], gears.gear(gauge.gear).teeth
        gain = bench.simulation.gauges.get(name, GaugeFault()).gain
        gain = gain * (-1 if gauge.inverted else 1) / tables.load_n_mm_per_nm
        influences[i] = [
            gain * tables.influence(name, n if working else -n, positions, not working)
            for n in NEIGHBOURS
        ]
    return _Flanks(working, lag - extension, first_cycles, teeth, influences)
