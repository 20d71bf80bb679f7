"""The dynamic factor from the steps of several runs."""

from collections.abc import Sequence

from analysis.comparison import trends
from analysis.comparison.steps import RatedStep, rated_steps
from analysis.evaluation.results import RunResult
from bench_config.schema.channels import RootGauge


def dynamic_factors(results: Sequence[RunResult]) -> list[trends.DynamicFactor]:
    """For each specimen that ran at two speeds or more, from the gauge nearest mid-face.

    Runs are of one specimen if its name, the gears and that gauge are the same.
    """
    specimens: dict[tuple[str, str, str, str, bool], list[RatedStep]] = {}
    for result in results:
        gauges, origin = result.bench.sensors(RootGauge), result.provenance
        if verdicts := result.diagnosis.verdicts:
            name = min(
                verdicts,
                key=lambda n: ("position" in verdicts[n].causes, abs(gauges[n].face_position_mm)),
            )
            key = (
                name,
                origin.specimen,
                repr(result.bench.gears),
                repr(gauges[name]),
                origin.simulated,
            )
            specimens.setdefault(key, []).extend(rated_steps(result.channels[name].steps))
    found = []
    for (name, specimen, *_), rated in specimens.items():
        speeds = [step.speed_rpm for step, _ in rated]
        if max(speeds) > 1.1 * min(speeds):
            found += trends.dynamic_factors(f"{specimen} {name}".strip(), rated)
    return found
