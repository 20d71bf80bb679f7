"""Everything that theory says about one load, gathered for `gearbench rate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, GearName
from bench_config.schema.programme import LoadLevel
from calc_core.contact.path import ContactPath, contact_path
from calc_core.gears.rating import Rating, rate
from calc_core.gears.service_life import SpectrumRating, rate_spectrum

if TYPE_CHECKING:
    from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth


@dataclass(frozen=True, eq=False)
class Calculation:
    """`teeth` and `gauges` are empty without finite elements."""

    bench: Bench
    rating: Rating
    path: ContactPath
    spectrum: SpectrumRating | None
    teeth: "dict[GearName, MeshingTooth]"
    gauges: "dict[str, GaugeModel]"

    @property
    def warnings(self) -> tuple[str, ...]:
        """All of them, once each."""
        of_levels = self.spectrum.warnings if self.spectrum else ()
        return tuple(dict.fromkeys((*self.rating.warnings, *of_levels, *self.path.warnings)))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The defaults in use, and what the models take for granted."""
        of_model = [f"finite elements in {self.bench.analysis.stress_state.replace('_', ' ')}"]
        if self.bench.gears.helix_angle_deg:
            of_model.append("finite elements of the virtual spur gear, times f_ε and Y_β")
        return (*self.rating.assumptions, *self.path.assumptions, *(of_model if self.teeth else ()))


def calculate(
    bench: Bench,
    torque_nm: float,
    speed_rpm: float,
    revolutions: float | None,
    oil_c: float | None,
    *,
    fe: bool,
) -> Calculation:
    """For one working point."""
    return _complete(bench, rate(bench, torque_nm, speed_rpm, revolutions), None, oil_c, fe)


def calculate_spectrum(
    bench: Bench, levels: Sequence[LoadLevel], oil_c: float | None, *, fe: bool
) -> Calculation:
    """For a load spectrum; all but its damage and safety is for its highest torque."""
    spectrum = rate_spectrum(bench, levels)
    return _complete(bench, spectrum.reference, spectrum, oil_c, fe)


def _complete(
    bench: Bench, rating: Rating, spectrum: SpectrumRating | None, oil_c: float | None, fe: bool
) -> Calculation:
    path = contact_path(bench, rating, oil_c)
    if not fe:
        return Calculation(bench, rating, path, spectrum, {}, {})
    from calc_core.fe.meshing_tooth import MeshingTooth, gauge_models

    teeth = {name: MeshingTooth(bench, name) for name in GEAR_NAMES}
    return Calculation(bench, rating, path, spectrum, teeth, gauge_models(bench))
