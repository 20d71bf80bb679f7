"""The analysis of a run."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from analysis.comparison.diagnosis import Verdict
from analysis.damage.remaining_life import Life
from analysis.evaluation.dynamic_factors import dynamic_factors
from analysis.evaluation.results import GaugeResult, RunResult
from bench_config.common.formatting import count, duration
from gearbench.presentation.common.table import Table, cell
from gearbench.presentation.rating import contact_tables as contact
from gearbench.presentation.recordings import protection
from gearbench.presentation.recordings.run import SIMULATED, outcome_json
from gearbench.presentation.results import comparison_tables as comparison

_CURVE_KEYS = (
    "source",
    "knee_stress_mpa",
    "knee_cycles",
    "slope",
    "measure",
    "stress_ratio",
    "failure_probability",
    "reference",
)
_PREFIXES = {"result": "", "warning": "Warning: ", "note": "Note: "}


def all_as_json(results: Sequence[RunResult]) -> dict[str, Any]:
    """The keys of `analyze`."""
    factors = [asdict(each) for each in dynamic_factors(results)]
    return {"runs": [_run_json(result) for result in results], "dynamic_factors": factors}


def _run_json(result: RunResult) -> dict[str, Any]:
    origin, governing = result.provenance, result.governing
    return {
        "path": origin.name,
        "specimen": origin.specimen,
        "outcome": origin.outcome,
        "simulated": origin.simulated,
        "duration_s": result.duration_s,
        "revolutions": result.revolutions,
        "recorded_revolutions": result.recorded_revolutions,
        **outcome_json(origin.specimen_outcome),
        "protection": protection.as_json(origin.protection) or None,
        "gate_um_m": result.bench.analysis.gate_um_m,
        "governing": governing and governing[0],
        "verified": result.verified,
        "channels": {
            name: _gauge_json(gauge, result.diagnosis.verdicts.get(name))
            | {"failed_at_s": origin.failed_gauges_s.get(name)}
            for name, gauge in result.channels.items()
        },
        "face_load": [comparison.face_load_json(load) for load in result.diagnosis.face_loads],
        "contact": [
            {"torque_nm": rating.torque_nm, "speed_rpm": rating.speed_rpm} | contact.as_json(path)
            for rating, path in result.contact_paths
        ],
        "flanks": {name: _life_json(life) for name, life in result.flanks.items()},
        "loop_life_used": result.loop_wear and asdict(result.loop_wear),
        "quality": {
            name: {"samples": q.samples, "missing": q.missing, "clipped": q.clipped}
            for name, q in result.quality.items()
        },
        "gaps": [asdict(gap) for quality in result.quality.values() for gap in quality.gaps],
        "findings": [asdict(finding) for finding in result.findings],
        "assumptions": result.assumptions,
    }


def _gauge_json(gauge: GaugeResult, verdict: Verdict | None) -> dict[str, Any]:
    return {
        "cycles": gauge.cycles,
        **_life_json(gauge.life),
        "max_range_um_m": gauge.matrix.max_range,
        "engagements": gauge.engagements,
        "reversed_polarity": gauge.reversed_polarity,
        "recounted_cycles": gauge.verification and gauge.verification.recounted_cycles,
        "verdict": verdict and comparison.verdict_json(verdict),
        "steps": [comparison.step_json(step) for step in gauge.steps],
    }


def _life_json(life: Life) -> dict[str, Any]:
    damage = life.damage
    return {
        "damage": damage.damage,
        "reserve": damage.reserve,
        "stress_reserve": damage.stress_reserve,
        "highest_stress_mpa": damage.highest_stress_mpa,
        "equivalent_stress_mpa": damage.equivalent_stress_mpa,
        "equivalent_cycles": damage.equivalent_cycles,
        "remaining_cycles": life.remaining_cycles,
        "remaining_h": life.remaining_h,
        "curve": {key: getattr(damage.curve, key) for key in _CURVE_KEYS},
    }


def damage_table(result: RunResult) -> Table:
    """Damage and remaining life of each place."""
    counted = [count(gauge.cycles) for gauge in result.sound_gauges.values()]
    counted += ["–"] * len(result.flanks)
    rows = [
        (
            place,
            cycles,
            cell(life.damage.damage),
            cell(life.damage.equivalent_stress_mpa, 4),
            cell(life.damage.equivalent_cycles),
            cell(life.damage.stress_reserve),
            "no limit" if life.unlimited else cell(life.remaining_cycles),
            "no limit" if life.unlimited else cell(life.remaining_h),
        )
        for (place, life), cycles in zip(result.lives.items(), counted, strict=True)
    ]
    headings = ("Place", "Rainflow cycles", "Damage", "Equiv. stress, MPa", "Equiv. cycles")
    note = (
        "Rainflow cycles include the ripple on each load cycle. The equivalent stress does the "
        "same damage in one cycle per revolution; the equivalent cycles do it at the highest "
        "stress."
    )
    if result.failed:
        return Table("Damage", headings, [row[: len(headings)] for row in rows], note=note)
    note += (
        " The stress reserve is the factor on all stresses that would have ended the life. What "
        "is left holds for the last load."
    )
    return Table(
        "Damage", (*headings, "Stress reserve", "Cycles left", "Hours left"), rows, note=note
    )


def recorded_words(result: RunResult) -> str:
    """The recording's length; with its revolutions, where they are not the load cycles."""
    recorded, text = result.recorded_revolutions, duration(result.duration_s)
    if recorded < 1 or abs(recorded - result.revolutions) < 1.5:
        return text
    later = ", with those after the end of the test" * (recorded > result.revolutions)
    return f"{text}; the damage sums rest on the {recorded:.0f} revolutions in its signals{later}"


def loop_tables(result: RunResult, *, whole: bool) -> list[Table]:
    """The life that the run took of each bearing and shaft, or only of the worst of each kind."""
    if not ((wear := result.loop_wear) and (loop := result.bench.loop)):
        return []
    kinds = (wear.bearings, {f"shaft {name}": used for name, used in wear.shafts.items()})
    rows = [
        (name, f"{cell(100 * used, 2)} %" if used > 1e-8 else "under 1e-6 %")
        for kind in kinds
        for name, used in sorted(kind.items(), key=lambda entry: -entry[1])[: None if whole else 1]
    ]
    note = (
        f"Calculated from torque and turns; {100 * loop.reliability:g} % of such bearings reach"
        " that life."
    )
    note += " The loop is the preset's example, not your bench." * loop.assumed
    return [Table("Life used of the loop", ("Element", "Used by this run"), rows, note=note)]


def quality_table(result: RunResult) -> Table:
    """Samples, gaps, clipping and noise of each channel."""
    rows = []
    for name, quality in result.quality.items():
        gauge = result.channels.get(name)
        rows.append(
            (
                name,
                quality.unit,
                f"{quality.rate_hz:.6g}",
                *map(str, (quality.samples, quality.missing, quality.clipped)),
                cell(quality.minimum, 4),
                cell(quality.maximum, 4),
                cell(gauge.noise_um_m if gauge else None, 2),
                cell(gauge.zero_offset_um_m if gauge else None, 2),
            )
        )
    headings = ("Channel", "Unit", "Samples/s", "Samples", "Missing", "Clipped", "Least", "Most")
    note = "Noise, with the mains hum, and zero offset are taken between the engagements."
    return Table("", (*headings, "Noise", "Zero offset"), rows, (0, 1), note)


def summaries(results: Sequence[RunResult]) -> list[str | Table]:
    """For the terminal."""
    parts = [part for result in results for part in (*_summary(result), "")]
    return [*parts[:-1], *comparison.dynamic_tables(dynamic_factors(results))]


def _summary(result: RunResult) -> list[str | Table]:
    """The tables, and the findings last, where the eye lands."""
    origin = result.provenance
    return [
        f"{origin.name}: {result.revolutions:.0f} load cycles; recorded {recorded_words(result)}",
        *([SIMULATED] if origin.simulated else []),
        *([damage_table(result)] if result.lives else []),
        *loop_tables(result, whole=False),
        *comparison.step_tables(result),
        *comparison.face_load_tables(result),
        *comparison.verdict_tables(result),
        "",
        *(_PREFIXES[finding.level] + finding.text for finding in result.findings),
    ]
