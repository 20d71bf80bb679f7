"""Converting results to the messages that the dashboard plots."""

import math
from collections.abc import Container, Mapping

import numpy as np

from analysis.live.summary import GaugeSummary, LiveSummary, MeanEngagement
from bench_config.common.arrays import Floats
from daq.blocks import Channel
from daq.readers.decimation import Trace
from daq.storage.run import Run
from gearbench.service import messages

_MATRIX_CLASSES = 32
_CURVE_CYCLES = np.logspace(0, 10, 101)


def known(value: float) -> float | None:
    """The value, or None if it is not finite."""
    return float(value) if math.isfinite(value) else None


def _numbers(values: Floats, decimals: int) -> messages.Numbers:
    """Round the values. A NaN becomes null in JSON."""
    rounded: messages.Numbers = np.round(values, decimals).tolist()
    return rounded


def waveforms(traces: Mapping[str, Trace], channels: Mapping[str, Channel]) -> messages.Waveforms:
    """Return the message for one block, rounded to the resolution of each channel."""
    shown = {}
    for name, trace in traces.items():
        decimals = math.ceil(-math.log10(channels[name].resolution))
        shown[name] = messages.Waveform.model_construct(
            unit=channels[name].unit,
            start_s=trace.start_s,
            step_s=trace.step_s,
            minimum=_numbers(trace.minimum, decimals),
            maximum=_numbers(trace.maximum, decimals),
        )
    return messages.Waveforms.model_construct(channels=shown)


def trends(summary: LiveSummary, failed: Container[str]) -> messages.Trends:
    """Return the plots of the whole test, without the tooth indicators of `failed` gauges."""
    return messages.Trends(
        peak_ends_s=_numbers(summary.peak_ends_s, 3),
        gauges={name: _gauge(gauge, name in failed) for name, gauge in summary.gauges.items()},
        teeth=[
            messages.TeethPlot(**vars(indicator) | {"shares": _numbers(indicator.shares, 3)})
            for indicator in summary.teeth
            if indicator.channel not in failed
        ],
    )


def stored_events(run: Run) -> list[tuple[float, str, str]]:
    """The time, level and text of each entry in a run's log, without its notes."""
    events = [(float(at), level, text) for at, level, _, text in run.events]
    texts = {text for *_, text in events}
    warnings = [(at, "warning", text) for at, text in run.remarks if text not in texts]
    if run.stop and run.stop.message not in texts:
        events.append((run.duration_s, "state", run.stop.message))
    return sorted(warnings + events, key=lambda event: event[0])


def _gauge(gauge: GaugeSummary, failed: bool) -> messages.GaugePlots:
    matrix, curve = gauge.matrix.coarsened(_MATRIX_CLASSES), gauge.curve
    stresses = curve.stress_at(_CURVE_CYCLES, gauge.rule)
    return messages.GaugePlots(
        failed=failed,
        peak_stress_mpa=_numbers(gauge.peaks_mpa, 1),
        engagement=_engagement(gauge.engagement) if gauge.engagement else None,
        matrix=messages.MatrixPlot(
            range_edges=matrix.range_edges.tolist(),
            mean_edges=matrix.mean_edges.tolist(),
            cells=matrix.cells(),
        ),
        curve=messages.CurvePlot(
            stress=f"{curve.reference} {curve.measure}",
            failure_probability=curve.failure_probability,
            cycles=_numbers(_CURVE_CYCLES, 2),
            stress_mpa=_numbers(np.minimum(stresses, curve.static_limit_mpa or np.inf), 2),
            working_point=None if failed else gauge.working_point,
        ),
    )


def _engagement(mean: MeanEngagement) -> messages.EngagementPlot:
    angles, strain, calculated = mean.curves()
    return messages.EngagementPlot(
        time_s=mean.time_s,
        torque_nm=known(mean.torque_nm),
        angle_deg=_numbers(angles, 2),
        strain_um_m=_numbers(strain, 1),
        calculated_um_m=_numbers(calculated, 1),
    )
