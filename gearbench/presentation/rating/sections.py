"""The sections of the report of `rate`."""

from collections.abc import Iterator, Mapping
from functools import partial

from bench_config.common.formatting import significant
from bench_config.io.bench_file import assumed_values
from bench_config.schema.gears import GearName
from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth
from calc_core.full_rating import Calculation
from gearbench.presentation.common.html import ReportSection
from gearbench.presentation.rating import contact_tables, figures, tables


def tooth_section(
    name: GearName, tooth: MeshingTooth, gauges: Mapping[str, GaugeModel], torque_nm: float
) -> ReportSection:
    """The finite-element tooth of one gear, with the gauges that it carries."""
    return ReportSection(
        f"The {name}'s tooth",
        f"Finite elements at {significant(torque_nm)} N·m, with the load on the outer point of "
        "single contact.",
        partial(figures.fillet, tooth, gauges, torque_nm),
    )


def calculation_sections(result: Calculation) -> Iterator[ReportSection]:
    """Results first, then the models, the factors and the assumptions."""
    rating, fe = result.rating, result.fe
    results = [*tables.main_tables(result), *tables.fe_tables(result)]
    yield ReportSection("Rating", tables=[*results, *tables.geometry_tables(rating)])
    if fe:
        for name, tooth in fe.tooth_models.items():
            yield tooth_section(name, tooth, fe.gauge_models, rating.torque_nm)
    if fe and fe.gauges:
        yield ReportSection("Predicted gauge readings", "", partial(figures.predicted_readings, fe))
    yield ReportSection(
        "Contact of the flanks",
        "A and E are the ends of the path and C is the pitch point. At B and D another tooth pair "
        "leaves or enters the contact.",
        partial(figures.path_of_contact, result.path),
        [contact_tables.table([(rating, result.path)])],
    )
    yield ReportSection("Transmission error", "", partial(figures.transmission_error, result.path))
    yield ReportSection("Factors", tables=tables.factor_tables(rating))
    marked = [f"marked as assumed: {entry}" for entry in assumed_values(result.bench)]
    assumptions = [*tables.unconfirmed(result), *result.assumptions, *marked]
    yield ReportSection("Assumptions", items=assumptions)
