"""Findings on the quality of a gauge's signal: what was left out, and what stays doubtful."""

from collections.abc import Iterator

from analysis.evaluation.results import Finding, GaugeResult, RunResult, conclusion, note, warning
from bench_config.common.formatting import listed, percent, significant

_LISTED_OVERLOADS = 3


def signal_findings(result: RunResult) -> Iterator[Finding]:
    """The findings of each gauge that did not fail."""
    if result.channels and not result.bench.analysis.signal_quality:
        text = "The signal-quality stage is off, so spikes, hum and dropouts count as load."
        yield warning("reliable", text)
    for name, gauge in result.sound_gauges.items():
        yield from _overloads(name, gauge)
        yield from _reversal(result, name, gauge)
        if result.bench.analysis.signal_quality and gauge.engagements:
            yield from _doubts(name, gauge)
            yield from _left_out(name, gauge)


def _number(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _doubts(name: str, gauge: GaugeResult) -> Iterator[Finding]:
    signal = gauge.signal
    if signal.doubts:
        reasons = "; ".join(doubt.text for doubt in signal.doubts)
        yield warning("reliable", f"The damage of {name} is not reliable: {reasons}.")
    if signal.clipping_error:
        clipped, slope = dict(signal.artefacts)["clipping"], gauge.curve.slope
        yield warning(
            "clipping",
            f"{name} is clipped in {_number(clipped, 'engagement')}. By the width of the flat "
            f"tops, their peaks are about {percent(-signal.clipping_error, 0)} too low and their "
            f"damage {percent(1 - (1 + signal.clipping_error) ** slope, 0)}. Widen the range.",
        )
    if signal.lost_loads and signal.measured_share:
        yield note(
            "lost loads",
            f"{name} lost {_number(signal.lost_loads, 'engagement')}. They are counted from the "
            "rhythm, with the load next to them. The damage rests on "
            f"{percent(signal.measured_share)} of the loads.",
        )


def _left_out(name: str, gauge: GaugeResult) -> Iterator[Finding]:
    signal, counts = gauge.signal, dict(gauge.artefacts)
    texts = {
        "spike": _number(counts.get("spike", 0), "spike"),
        "noise_burst": _number(counts.get("noise_burst", 0), "noise burst"),
        "dropout": f"{_number(counts.get('dropout', 0), 'dropout')} "
        f"({significant(signal.dropout_s, 2)} s)",
        "hum": f"hum of up to {signal.hum_um_m:.0f} µm/m",
        "offset": f"an offset of up to {signal.offset_um_m or 0:+.0f} µm/m",
        "drift": f"a drift of {signal.drift_um_m:.0f} µm/m",
    }
    if found := [texts[kind] for kind in counts if kind in texts]:
        yield note(
            "artefacts",
            f"Left out of {name}: {listed(found)}. The raw samples give a damage sum of "
            f"{significant(signal.raw_damage)}, and the load {significant(gauge.damage)}.",
        )


def _overloads(name: str, gauge: GaugeResult) -> Iterator[Finding]:
    if not (total := gauge.signal.overload_count):
        return
    highest = sorted(gauge.overloads, key=lambda each: -each.peak_um_m)[:_LISTED_OVERLOADS]
    texts = [
        f"{'' if each.certain else 'about '}{each.peak_um_m / each.usual_um_m:.2f} times the "
        f"usual peak at {each.time_s:.3f} s"
        for each in highest
    ]
    lead = ", the highest" if total > len(highest) else ""
    yield warning(
        "overload",
        f"{name} shows {_number(total, 'overload')}{lead}: {listed(texts)}. The root damage "
        f"includes {'it' if total == 1 else 'them'} in full; the flank damage follows the torque.",
    )


def _reversal(result: RunResult, name: str, gauge: GaugeResult) -> Iterator[Finding]:
    if not gauge.reversed_engagements:
        return
    sums = [f"{significant(d)} in the {flank}" for flank, d in gauge.damage_by_flank.items()]
    always = gauge.reversed_engagements == gauge.engagements
    yield conclusion(
        "reversed torque",
        f"The torque was reversed in {gauge.reversed_engagements} of the {gauge.engagements} "
        f"engagements of {name}, which loads the other flank. The damage is {listed(sums)} "
        "fillet; the larger one counts."
        + " If it was not, both the gauge and the torque sensor have the wrong sign."
        * always,
    )
