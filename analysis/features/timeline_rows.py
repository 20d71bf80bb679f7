"""The load on the pinion in each row of the timeline."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements
from analysis.features.frames import Frame
from analysis.features.shaft_load import PinionLoad, ShaftSignals


@dataclass(frozen=True, eq=False)
class TimelineRow:
    """One row, usually a second of the test. Unknown values are NaN.

    `measured` is the load by the shaft's own sensors. It is also the `load`, unless that is
    `counted_by` the pulses of a gauge.
    """

    number: int
    seconds: float
    load: PinionLoad
    measured: PinionLoad
    counted_by: str | None
    min_torque_nm: float
    max_torque_nm: float
    oil_c: float


def _counting_gauge(
    engagements: Mapping[str, Engagements], ratios: Mapping[str, float]
) -> str | None:
    """The first gauge that lacks no pulses. The one with the most would count too many."""
    if not engagements:
        return None
    revolutions = {name: len(found) / ratios[name] for name, found in engagements.items()}
    least = max(revolutions.values()) - 1 / min(ratios.values()) - 0.5
    return next(
        name for name in sorted(ratios, key=lambda n: -ratios[n]) if revolutions[name] >= least
    )


def timeline_rows(
    context: AnalysisContext,
    frame: Frame,
    shaft: ShaftSignals,
    engagements: Mapping[str, Engagements],
) -> Iterator[TimelineRow]:
    """The rows of a frame. If the encoder is missing or stands still, a gauge gives the speed."""
    ratios = {name: context.gauged_gears[name].speed_ratio for name in engagements}
    best = _counting_gauge(engagements, ratios)
    first = frame.number * context.rows_per_frame
    for number in range(first, first + context.rows_per_frame):
        start_s, channels = number * context.row_s, frame.channels
        end_s = start_s + context.row_s
        if context.rows_per_frame > 1:
            channels = {name: each.between(start_s, end_s) for name, each in channels.items()}
        fastest = max(channels.values(), key=lambda each: (len(each.core_values) > 0, each.rate_hz))
        if not (seconds := min(len(fastest.core_values) / fastest.rate_hz, context.row_s)):
            continue
        load = measured = shaft.load_between(start_s, start_s + seconds)
        if best and (counted := engagements[best].load_between(start_s, end_s, ratios[best])):
            load = counted if measured.speed_rpm < counted.speed_rpm / 10 else measured
        oil_c = channels[context.oil].core_values if context.oil else ()
        yield TimelineRow(
            number,
            seconds,
            load,
            measured,
            None if load is measured else best,
            np.fmin.reduce(measured.torques_nm),
            np.fmax.reduce(measured.torques_nm),
            np.fmax.reduce(oil_c, initial=np.nan),
        )
