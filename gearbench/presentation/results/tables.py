"""The results of `analyze` as JSON, tables and terminal output."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from analysis.damage.remaining_life import Life
from analysis.evaluation.dynamic_factors import dynamic_factors
from analysis.evaluation.results import GaugeResult, RunResult, life_numbers
from analysis.evaluation.signal_findings import artefact_text
from bench_config.common.formatting import count, duration, percent
from gearbench.presentation.common.table import Table, cell, table_if_any
from gearbench.presentation.common.terminal import show_answer
from gearbench.presentation.recordings import protection
from gearbench.presentation.recordings.run import SIMULATED, outcome_json
from gearbench.presentation.results import comparison_tables as comparison

_PREFIXES = {"result": "", "warning": "Warning: ", "note": "Note: "}
_MAX_OVERLOADS = 20
_DETAIL_TOPICS = ("comparison", "governing", "raw_damage", "few_lost_loads")


def all_as_json(results: Sequence[RunResult]) -> dict[str, Any]:
    """The JSON object of `analyze`."""
    factors = [asdict(each) for each in dynamic_factors(results)]
    return {"runs": [_run_json(result) for result in results], "dynamic_factors": factors}


def _attributes(source: object, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _run_json(result: RunResult) -> dict[str, Any]:
    face_keys = ("gear", "step", "torque_nm", "misalignment_um")
    face_factors = ("factor", "uncertainty", "calculated_factor")
    return {
        **_attributes(result, "path", "specimen", "outcome", "simulated", "duration_s"),
        **_attributes(result, "revolutions", "recorded_revolutions", "gate_um_m", "verified"),
        **outcome_json(result.provenance.specimen_outcome),
        "protection": result.protection and protection.as_json(result.protection),
        "governing": result.governing and result.governing[0],
        "channels": {name: _gauge_json(gauge) for name, gauge in result.channels.items()},
        "face_load": [_attributes(load, *face_keys, *face_factors) for load in result.face_load],
        "contact": [
            _attributes(rating, "torque_nm", "speed_rpm") | path.summary()
            for rating, path in result.contact_paths
        ],
        "flanks": {name: _life_json(life) for name, life in result.flanks.items()},
        "loop_life_used": result.loop_wear and asdict(result.loop_wear),
        "quality": {
            name: _attributes(quality, "samples", "missing", "clipped")
            for name, quality in result.quality.items()
        },
        "gaps": [asdict(gap) for gap in result.gaps],
        "findings": [asdict(finding) for finding in result.findings],
        "assumptions": result.assumptions,
    }


def _gauge_json(gauge: GaugeResult) -> dict[str, Any]:
    return {
        **_attributes(gauge, "cycles", "recounted_cycles", "max_range_um_m", "engagements"),
        **_life_json(gauge.life),
        **_attributes(gauge, "reliable", "raw_damage", "damage_error"),
        **_attributes(gauge, "measured_share", "lost_loads"),
        **{
            name: [record._asdict() for record in getattr(gauge, name)]
            for name in ("artefacts", "doubts", "overloads")
        },
        **_attributes(gauge, "reversed_engagements", "damage_by_flank"),
        **_attributes(gauge, "reversed_polarity", "failed_at_s"),
        "verdict": gauge.verdict and gauge.verdict.to_dict(),
        "steps": [step.to_dict() for step in gauge.steps],
        "not_compared": gauge.not_compared.to_dict(),
    }


def _life_json(life: Life) -> dict[str, Any]:
    line = ("source", "knee_stress_mpa", "knee_cycles", "slope")
    basis = ("measure", "stress_ratio", "failure_probability", "reference")
    return life_numbers(life) | {"curve": _attributes(life.damage.curve, *line, *basis)}


def damage_tables(result: RunResult, *, short: bool = False) -> list[Table]:
    """The damage of each place, and its remaining life unless the specimen has failed."""
    counted = [count(gauge.cycles) for gauge in result.sound_gauges.values()]
    doubtful = [f"root at {name}" for name, gauge in result.channels.items() if not gauge.reliable]
    rows = []
    for (place, life), cycles in zip(result.lives.items(), [*counted, "–", "–"], strict=False):
        row = {
            "Place": place + " (not reliable)" * (place in doubtful),
            "Damage": cell(life.damage.damage),
        }
        if not short:
            row["Rainflow cycles"] = cycles
            row["Equiv. stress, MPa"] = cell(life.damage.equivalent_stress_mpa, 4)
            row["Equiv. cycles"] = cell(life.damage.equivalent_cycles)
        if not result.failed:
            row["Stress reserve"] = cell(life.damage.stress_reserve)
            row["Cycles left"] = "no limit" if life.unlimited else cell(life.remaining_cycles)
            row["Hours left"] = "no limit" if life.unlimited else cell(life.remaining_h)
        rows.append(row)
    note = (
        "Rainflow cycles include the ripple on each load cycle. The equivalent stress causes the "
        "same damage with one cycle per revolution. The equivalent cycles cause it at the highest "
        "stress."
    )
    if not result.failed:
        note += (
            " The stress reserve is the factor on all stresses that would have ended the life. "
            "The remaining life applies to the last load."
        )
    return table_if_any("", rows) if short else table_if_any("Damage", rows, note)


def signal_tables(result: RunResult) -> list[Table]:
    """Each gauge's damage with and without its artefacts, and the highest overloads."""
    rows = [
        {
            "Gauge": name,
            "Damage": cell(gauge.damage),
            "Raw damage": cell(gauge.raw_damage),
            "Loads seen": percent(gauge.measured_share)
            if gauge.measured_share is not None
            else "–",
            "Reliable": "yes" if gauge.reliable else "no",
            "Artefacts": ", ".join(artefact_text(kind, n, gauge) for kind, n in gauge.artefacts)
            or ("none" if gauge.signal.checked and gauge.engagements else "not checked"),
        }
        for name, gauge in result.sound_gauges.items()
    ]
    note = "The raw damage counts every sample. A load whose peak was not seen is estimated."
    overloads = [(each, name) for name, g in result.sound_gauges.items() for each in g.overloads]
    highest = sorted(overloads, key=lambda entry: -entry[0].peak_um_m)[:_MAX_OVERLOADS]
    events = [
        {
            "Gauge": name,
            "Time, s": f"{each.time_s:.3f}",
            "Peak, µm/m": f"{'' if each.certain else 'about '}{each.peak_um_m:.0f}",
            "Usual peak, µm/m": f"{each.usual_um_m:.0f}",
        }
        for each, name in sorted(highest)
    ]
    title = (
        "Overloads" if len(highest) == len(overloads) else f"The {len(highest)} highest overloads"
    )
    return [
        *table_if_any("Artefacts", rows, note, text_columns=(0, 4, 5)),
        *table_if_any(title, events),
    ]


def recorded_text(result: RunResult) -> str:
    """The duration of the recording, and its revolutions if they differ from the load cycles."""
    recorded, text = result.recorded_revolutions, duration(result.duration_s)
    if recorded < 1 or abs(recorded - result.revolutions) < 1.5:
        return text
    later = ", with those after the end of the test" * (recorded > result.revolutions)
    return f"{text}; the damage sums cover {recorded:.0f} revolutions{later}"


def loop_tables(result: RunResult) -> list[Table]:
    """The share of its life that each bearing and shaft used in the run."""
    if not ((wear := result.loop_wear) and (loop := result.bench.loop)):
        return []
    kinds = (wear.bearings, {f"shaft {name}": used for name, used in wear.shafts.items()})
    rows = [
        (name, f"{cell(100 * used, 2)} %" if used > 1e-8 else "under 1e-6 %")
        for kind in kinds
        for name, used in sorted(kind.items(), key=lambda entry: -entry[1])
    ]
    note = f"Calculated from torque and revolutions, for {100 * loop.reliability:g} % reliability"
    note += " of the bearings."
    note += " The loop is the preset's example, not your bench." * loop.assumed
    return [Table("Life used in the loop", ("Element", "Used by this run"), rows, note=note)]


def quality_tables(result: RunResult) -> list[Table]:
    """Samples, gaps, clipping and noise of each channel."""
    rows = [
        {
            "Channel": name,
            "Unit": quality.unit,
            "Samples/s": f"{quality.rate_hz:.6g}",
            "Samples": str(quality.samples),
            "Missing": str(quality.missing),
            "Clipped": str(quality.clipped),
            "Min": cell(quality.minimum, 4),
            "Max": cell(quality.maximum, 4),
            "Noise": cell(gauge.noise_um_m, 2) if (gauge := result.channels.get(name)) else "–",
            "Zero offset": cell(gauge.zero_offset_um_m, 2) if gauge else "–",
        }
        for name, quality in result.quality.items()
    ]
    note = (
        "Noise and zero offset are taken between the engagements; the noise after hum is taken out."
    )
    return table_if_any("", rows, note, text_columns=(0, 1))


def show_results(results: Sequence[RunResult], *, with_details: bool) -> None:
    """Print the answer for each run, and on request all tables and assumptions."""
    answer = [item for result in results for item in ("", *_answer(result))]
    details = [item for result in results for item in _details(result)]
    details += comparison.dynamic_tables(dynamic_factors(results))
    show_answer(answer[1:], details, with_details=with_details)


def _answer(result: RunResult) -> Iterator[str | Table]:
    yield f"{result.path}: {result.revolutions:.0f} load cycles; recorded {recorded_text(result)}"
    if result.simulated:
        yield SIMULATED
    main = (finding for finding in result.findings if finding.topic not in _DETAIL_TOPICS)
    yield from (_PREFIXES[finding.level] + finding.text for finding in main)
    yield from damage_tables(result, short=True)


def _details(result: RunResult) -> Iterator[str | Table]:
    yield f"\nDetails of {result.path}"
    yield from (finding.text for finding in result.findings if finding.topic in _DETAIL_TOPICS)
    yield from (*damage_tables(result), *signal_tables(result), *comparison.verdict_tables(result))
    yield from (*comparison.step_tables(result), *comparison.face_load_tables(result))
    yield from (*comparison.budget_tables(result), *loop_tables(result))
    yield from ("\nAssumptions", *(f"- {text}" for text in result.assumptions))
