"""The dynamic factor from the steps of several runs."""

from collections.abc import Sequence

from analysis.comparison import trends
from analysis.comparison.steps import RatedStep, rated_steps
from analysis.evaluation.results import RunResult
from bench_config.schema.channels import RootGauge


def dynamic_factors(results: Sequence[RunResult]) -> list[trends.DynamicFactor]:
    """The dynamic factors of each specimen that ran at two or more speeds.

    They come from the gauge nearest the middle of the face. Runs belong to one specimen if its
    name, the gears and that gauge are the same.
    """
    specimens: dict[tuple[str, str, str, bool], list[RatedStep]] = {}
    for result in results:
        gauges = result.bench.sensors(RootGauge)
        if verdicts := result.diagnosis.verdicts:
            name = min(
                verdicts,
                key=lambda n: ("position" in verdicts[n].causes, abs(gauges[n].face_position_mm)),
            )
            hardware = result.bench.gears.model_dump_json() + gauges[name].model_dump_json()
            key = name, result.specimen, hardware, result.simulated
            specimens.setdefault(key, []).extend(rated_steps(result.channels[name].steps))
    found: list[trends.DynamicFactor] = []
    for (name, specimen, *_), rated in specimens.items():
        speeds = [step.speed_rpm for step, _ in rated]
        if max(speeds) > 1.1 * min(speeds):
            found += trends.dynamic_factors(f"{specimen} {name}".strip(), rated)
    return found
