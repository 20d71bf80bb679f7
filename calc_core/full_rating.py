"""All calculations that `gearbench rate` reports for one load."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bench_config.schema.bench import Bench
from calc_core.contact.path import ContactPath, contact_path
from calc_core.gears.rating import Rating
from calc_core.gears.service_life import SpectrumRating

if TYPE_CHECKING:
    from calc_core.fe.result import FiniteElementTooth


@dataclass(frozen=True, eq=False)
class Calculation:
    """A rating with its path of contact and, if requested, load spectrum and finite elements."""

    bench: Bench
    rating: Rating
    path: ContactPath
    spectrum: SpectrumRating | None
    fe: "FiniteElementTooth | None"

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of all calculations, without repetitions."""
        of_levels = self.spectrum.warnings if self.spectrum else ()
        return tuple(dict.fromkeys((*self.rating.warnings, *of_levels, *self.path.warnings)))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The default values in use, and the assumptions of the models."""
        of_model = self.fe.assumptions if self.fe else ()
        return (*self.rating.assumptions, *self.path.assumptions, *of_model)


def calculate(
    bench: Bench, rated: Rating | SpectrumRating, oil_c: float | None, *, fe: bool
) -> Calculation:
    """Add the other calculations to a rating. For a spectrum they use its highest torque."""
    rating, spectrum = (rated, None) if isinstance(rated, Rating) else (rated.reference, rated)
    path = contact_path(bench, rating, oil_c)
    if not fe:
        return Calculation(bench, rating, path, spectrum, None)
    from calc_core.fe.result import finite_element_tooth

    return Calculation(bench, rating, path, spectrum, finite_element_tooth(bench, rating.torque_nm))
