"""Findings on the quality of the gauges' signals: what was left out, and what stays doubtful.

One finding speaks for all gauges, with the numbers of the worst. The tables have the others.
"""

from collections import Counter
from collections.abc import Iterator, Mapping

from analysis.evaluation.results import Finding, GaugeResult, RunResult, conclusion, note, warning
from bench_config.common.formatting import listed, percent, significant

_LISTED_OVERLOADS, _NEARLY_ALL = 3, 0.99
Gauges = Mapping[str, GaugeResult]


def signal_findings(result: RunResult) -> Iterator[Finding]:
    """The findings of the gauges that did not fail."""
    gauges = {name: gauge for name, gauge in result.sound_gauges.items() if gauge.engagements}
    yield from _reversal({n: gauge for n, gauge in gauges.items() if gauge.reversed_engagements})
    if result.channels and not result.bench.analysis.signal_quality:
        text = "The signal-quality stage is off, so spikes, hum and dropouts count as load."
        yield warning("reliable", text)
        return
    for name, gauge in gauges.items():
        yield from _doubts(name, gauge)
    yield from _overloads({n: gauge for n, gauge in gauges.items() if gauge.overloads})
    yield from _left_out({n: gauge for n, gauge in gauges.items() if gauge.artefacts})
    yield from _lost_loads({n: gauge for n, gauge in gauges.items() if gauge.lost_loads})


def artefact_text(kind: str, count: int, gauge: GaugeResult) -> str:
    """One kind of artefact in words, with its number or its size."""
    signal = gauge.signal
    return {
        "hum": f"hum of up to {signal.hum_um_m:.0f} µm/m",
        "offset": f"an offset of up to {signal.offset_um_m or 0:+.0f} µm/m",
        "drift": f"a drift of {signal.drift_um_m:.0f} µm/m",
        "clipping": _number(count, "clipped peak"),
    }.get(kind, _number(count, kind.replace("_", " ")))


def _number(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _doubts(name: str, gauge: GaugeResult) -> Iterator[Finding]:
    if gauge.doubts:
        reasons = "; ".join(doubt.text for doubt in gauge.doubts)
        yield warning("reliable", f"The damage of {name} is not reliable: {reasons}.")
    if error := gauge.signal.clipping_error:
        yield warning(
            "clipping",
            f"{name} is clipped in {_number(dict(gauge.artefacts)['clipping'], 'engagement')}. By "
            f"the width of the flat tops, these peaks are {percent(-error, 0)} or more too low, "
            f"and their damage {percent(1 - (1 + error) ** gauge.curve.slope, 0)}. Widen the range "
            "of the amplifier or the channel.",
        )


def _left_out(gauges: Gauges) -> Iterator[Finding]:
    counts, names = Counter[str](), []
    for name, gauge in gauges.items():
        counts += (own := {kind: count for kind, count in gauge.artefacts if kind != "clipping"})
        names += [name] * bool(own)
    if not names:
        return
    name = max(names, key=lambda n: abs(gauges[n].raw_damage - gauges[n].damage))
    gauge = gauges[name]
    texts = [
        kind
        if len(names) > 1 and kind in ("hum", "offset", "drift")
        else artefact_text(kind, count, gauge)
        for kind, count in counts.items()
    ]
    yield note(
        "artefacts", f"Left out of {name if len(names) == 1 else 'the gauges'}: {listed(texts)}."
    )
    raw, load = significant(gauge.raw_damage), significant(gauge.damage)
    if raw != load:
        text = f"With its artefacts, {name} would have a damage sum of {raw}, not {load}."
        yield note("raw_damage", text)


def _lost_loads(gauges: Gauges) -> Iterator[Finding]:
    if not gauges:
        return
    worst = min(gauges.values(), key=lambda gauge: gauge.measured_share)
    up_to, or_more = ("up to ", " or more") if len(gauges) > 1 else ("", "")
    yield note(
        "lost_loads" if worst.measured_share < _NEARLY_ALL else "few_lost_loads",
        f"{listed(list(gauges))} lost {up_to}{_number(worst.lost_loads, 'engagement')}. Lost loads "
        "are counted from the rhythm, with the size of those next to them. The damage rests on the "
        f"{percent(worst.measured_share)}{or_more} of the loads that were seen.",
    )


def _overloads(gauges: Gauges) -> Iterator[Finding]:
    for name, gauge in gauges.items():
        highest = sorted(gauge.overloads, key=lambda each: -each.peak_um_m)[:_LISTED_OVERLOADS]
        texts = [
            f"{'' if each.certain else 'about '}{each.peak_um_m / each.usual_um_m:.2f} times the "
            f"usual peak at {each.time_s:.3f} s"
            for each in highest
        ]
        total = gauge.signal.overload_count
        yield warning(
            "overload",
            f"{name} shows {_number(total, 'overload')}{', the highest' * (total > len(highest))}: "
            f"{listed(texts)}. An overload counts in full for the root, but not for the flank.",
        )


def _reversal(gauges: Gauges) -> Iterator[Finding]:
    if not gauges:
        return
    name, gauge = max(gauges.items(), key=lambda entry: entry[1].damage)
    sums = [f"{significant(d)} on the {flank}" for flank, d in gauge.damage_by_flank.items()]
    always = gauge.reversed_engagements == gauge.engagements
    yield conclusion(
        "reversed_torque",
        f"The torque was reversed in {gauge.reversed_engagements} of the {gauge.engagements} "
        f"engagements of {name}, which loads the other flank. The damage of the root is "
        f"{listed(sums)} side of the tooth; the larger one counts."
        + " If it was not reversed, both the gauge and the torque have the wrong sign."
        * always,
    )
