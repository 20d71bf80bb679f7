"""What the report of a calculation holds."""

from collections.abc import Iterator, Mapping
from functools import partial

from bench_config.common.formatting import significant
from bench_config.io.bench_file import assumed_values
from bench_config.schema.gears import GearName
from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth
from calc_core.full_rating import Calculation
from gearbench.presentation.common.html import ReportSection
from gearbench.presentation.rating import contact_tables as contact
from gearbench.presentation.rating import figures
from gearbench.presentation.rating import gear_tables as rating
from gearbench.presentation.rating import tables as calculation


def tooth_section(
    name: GearName, tooth: MeshingTooth, gauges: Mapping[str, GaugeModel], torque_nm: float
) -> ReportSection:
    """The finite-element tooth of one gear, with the gauges that it carries."""
    own = {key: model for key, model in gauges.items() if model.tooth.name == name}
    return ReportSection(
        f"The {name}'s tooth",
        f"Finite elements at {significant(torque_nm)} N·m, with the load on the outer point of "
        "single contact.",
        partial(figures.fillet, tooth, own, torque_nm),
    )


def calculation_sections(result: Calculation) -> Iterator[ReportSection]:
    """Results first, then the models, the factors and the assumptions."""
    torque = result.rating.torque_nm
    tables = [*calculation.spectrum_tables(result), *rating.result_tables(result.rating)]
    yield ReportSection("Rating", tables=[*tables, *calculation.fe_tables(result)])
    for name, tooth in result.teeth.items():
        yield tooth_section(name, tooth, result.gauges, torque)
    if result.gauges:
        drawing = partial(figures.predicted_readings, result.gauges, torque)
        yield ReportSection("What the gauges should read", "", drawing)
    yield ReportSection(
        "Contact of the flanks",
        "A and E are the ends of the path and C is the pitch point. At B and D another pair leaves "
        "or enters.",
        partial(figures.path_of_contact, result.path),
        [contact.table([(result.rating, result.path)])],
    )
    yield ReportSection("Transmission error", "", partial(figures.transmission_error, result.path))
    yield ReportSection("Factors", tables=rating.factor_tables(result.rating))
    marked = [f"marked as assumed: {entry}" for entry in assumed_values(result.bench)]
    yield ReportSection(
        "Assumptions", items=[*calculation.unconfirmed(result), *result.assumptions, *marked]
    )
