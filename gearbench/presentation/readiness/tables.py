"""The texts, tables and JSON of `check`."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from analysis.supervision.preflight import Readiness
from bench_config.common.formatting import duration, listed
from bench_config.schema.channels import RootGauge
from calc_core.gears.grading import SYSTEM
from calc_core.gears.sizing import expected_lives
from calc_core.loop.checks import Check
from calc_core.loop.shaft import LoadedShaft
from calc_core.loop.verification import LoopResult
from gearbench.presentation.common.table import Table, cell, facts
from gearbench.presentation.rating import sizing_tables as sizing
from gearbench.presentation.recordings import protection

_UNITS = {"um_m": "µm/m", "mpa": "MPa", "nm": "N·m", "n": "N", "um": "µm", "c": "°C", "h": "h"}
_UNITS |= {"arcmin": "arcmin", "w": "W", "hz": "Hz", "gb": "GB"}
_KEY = re.compile(rf"(.+?)_({'|'.join(_UNITS)})")
_COLUMNS = ("Safety", "Required", "Max. torque, N·m", "")
_KINDS = {"shaft": "Shafts", "bearing": "Bearings", "hub": "Hubs"}
_KINDS |= dict.fromkeys(("channel", "disk"), "Recording")
_LIFE = "The safety of a bearing's life is the number of such tests that it lasts."
_ASSUMED = "The loop is the preset's example, so the result is not for your bench; enter yours."


def _values_text(check: Check) -> str:
    named = ((_KEY.fullmatch(key), value) for key, value in check.values.items())
    text = ", ".join(
        f"{key[1].replace('_', ' ')} {cell(value)} {_UNITS[key[2]]}" for key, value in named if key
    )
    return text.replace("least ", "min. ").replace("most ", "max. ")


def _rounded_down(torque_nm: float | None) -> str:
    """The torque as text. It is rounded down, so that the printed value is safe."""
    if torque_nm is None or not 0 < torque_nm < 1e12:
        return "0" if torque_nm == 0 else "–"
    step = 10.0 ** (math.floor(math.log10(torque_nm)) - 3)
    return cell(math.floor(torque_nm / step) * step, 4)


def safe_torque(result: Readiness) -> str:
    """The max. safe torque and the check that limits it, as part of a sentence."""
    if not (limit := result.limit):
        return "no element in the bench file limits the torque"
    if not limit.max_torque_nm:
        return f"no torque is safe, because of {limit.name}"
    torque = _rounded_down(limit.max_torque_nm)
    return f"the max. safe torque is {torque} N·m, limited by {limit.name}"


def failures(result: Readiness) -> list[str]:
    """One line for each check that fails."""
    return [
        f"{check.name} has a safety of {cell(check.safety)}, below {check.required:g}"
        + f" ({_values_text(check)})" * bool(check.values)
        for check in result.checks
        if not check.ok
    ]


def warnings(result: Readiness) -> Iterator[str]:
    """Problems that need attention, although no check fails because of them."""
    bench, limit, loop = result.bench, result.limit, result.bench.loop
    if not loop:
        yield "The bench file has no [loop], so no shaft, bearing, hub or bolt is checked."
    elif loop.assumed:
        yield _ASSUMED
    yield from (f"{text[0].upper()}{text[1:]}." for text in result.resonances)
    yield from (f"Gears: {t}." for t in result.rating.warnings if t not in result.resonances)
    for name, loaded in result.loop.shafts.items() if result.loop else ():
        yield from (f"The shaft {name} {text}." for text in loaded.warnings)
    stop = bench.limits.max_torque_nm
    if stop and result.loading.torque_nm >= stop:
        yield f"limits.max_torque_nm = {stop:g} would stop this test."
    if limit and loop and 0 < (limit.max_torque_nm or 0) < (stop or math.inf):
        yield "limits.max_torque_nm is missing or above the safe torque; set it below that torque."
    for grade in (grade for grade in result.grades if grade.refusal):
        yield f"The {grade.gear}'s {grade.error.replace('_', ' ')} has no class: {grade.refusal}."
    yield from protection.gaps(result.protection)


def _not_described(result: LoopResult) -> list[str]:
    loop, torsion = result.settings, any(mode.side is None for mode in result.modes)
    present = {
        "shafts and bearings": loop.shafts,
        "hubs": loop.hubs,
        "the load clutch": loop.clutch,
        "the bolts' fatigue": not loop.clutch or loop.clutch.bending_moment_nm,
        "the slave gears": loop.slave,
        "the motor": loop.drive.motor_power_kw,
        "torsional resonance, which needs the shafts of all four gears": torsion,
    }
    return [what for what, described in present.items() if not described]


def _first_failure(result: Readiness) -> str:
    lives, settings = expected_lives(result.rating), result.bench.analysis
    root, flank = (
        f"lasts {cell(life, 2)} revolutions" if life < math.inf else "has an unlimited life"
        for life in (lives.root_revolutions, lives.flank_revolutions)
    )
    torque_nm = result.loading.torque_nm
    others = ["the gauges' stress for the root"] * bool(result.bench.sensors(RootGauge))
    others += ["the bench file's S-N curve"] * bool(settings.root_curve or settings.flank_curve)
    text = f"By the same curves, at {torque_nm:g} N·m the root {root} and the flank {flank}."
    if others and lives.first:
        text += f" `analyze` uses {listed(others)}, so it may find the opposite order."
    return text


def notes(result: Readiness) -> list[str]:
    """The expected failure of the test gears, and the limits of the check and of the count."""
    return [*_gear_notes(result), *_coverage_notes(result)]


def _gear_notes(result: Readiness) -> Iterator[str]:
    if result.torque_range:
        yield f"Test gears: {sizing.torque_range_text(result.torque_range)}."
        yield _first_failure(result)


def _coverage_notes(result: Readiness) -> Iterator[str]:
    yield from protection.counting(result.bench)
    if result.loop and (missing := _not_described(result.loop)):
        yield f"Not described in the bench file, and not checked: {listed(missing)}."


def assumptions(result: Readiness) -> Iterator[str]:
    """The assumptions behind the numbers."""
    loop, ripple = result.bench.loop, 100 * result.loading.ripple
    yield "The safe torque is that of the programme's highest step, with the others in proportion."
    yield f"The torque ripple is ±{ripple:g} %. The shock from a breaking tooth is not included."
    if loop and loop.shafts:
        yield "Shafts are steel with an endurance limit of 0.45 R_m, and must have unlimited life."
        yield (
            f"Bearing lives are for a reliability of {100 * loop.reliability:g} %, without a factor"
            " for the lubrication. Axial factors that are not given have typical values."
        )
        yield (
            "Natural frequencies ignore the housing, the motor and gyroscopic moments, and a"
            " bearing without a stiffness is rigid. Expect errors of 20 % or more; confirm them"
            " by a run-up."
        )
    if loop:
        yield "Mesh friction is for oil at 60 °C, by Schlenk's formula unless it is given."


def as_json(result: Readiness) -> dict[str, Any]:
    """The JSON of `check`."""
    loop, limit = result.loop, result.limit
    return {
        "ok": result.ok,
        "max_torque_nm": limit and limit.max_torque_nm,
        "limited_by": limit and limit.name,
        "torque_nm": result.loading.torque_nm,
        "loop_assumed": result.bench.loop and result.bench.loop.assumed,
        "checks": [asdict(check) | {"ok": check.ok} for check in result.checks],
        "shafts": {name: _shaft_json(each) for name, each in (loop.shafts if loop else {}).items()},
        "power": loop and asdict(loop.power),
        "resonances": [asdict(each) for each in loop.resonances] if loop else [],
        "accuracy": [asdict(grade) | {"system": SYSTEM} for grade in result.grades],
        "test_gears": result.torque_range and asdict(result.torque_range),
        "fails_first": expected_lives(result.rating).first,
        "protection": protection.as_json(result.protection),
        "warnings": list(warnings(result)),
        "notes": notes(result),
        "assumptions": list(assumptions(result)),
    }


def _shaft_json(loaded: LoadedShaft) -> dict[str, Any]:
    gear = loaded.shaft.gear_at_mm
    slope = None if gear is None else 60 * math.degrees(loaded.slopes[loaded.beam.node(gear)])
    return {
        "torque_nm": loaded.load.torque_nm,
        "reactions_n": loaded.reactions_n.tolist()[: len(loaded.shaft.bearings)],
        "moment_nm": float(loaded.moments_nm(loaded.beam.places_mm).max()),
        "deflection_um": 1000 * float(loaded.deflections_mm.max()),
        "slope_at_gear_arcmin": slope and round(slope, 4),
        "twist_deg": loaded.twist_deg,
        "places": [
            {"kind": s.section.kind, "at_mm": s.section.at_mm}
            | {"fatigue_safety": s.fatigue_safety, "yield_safety": s.yield_safety}
            for s in loaded.critical_sections
        ],
    }


def planned(result: Readiness) -> str:
    """The torque, speed and duration of the test, as part of a sentence."""
    load = result.loading
    up_to, time = "up to " * (len(load.levels) > 1), duration(3600 * load.hours)
    return f"{up_to}{load.torque_nm:g} N·m and {load.speed_rpm:g} rpm, for {time}"


def _limiting(checks: Sequence[Check]) -> list[Check]:
    """The checks that fail, and for each element the check that allows the lowest torque."""
    limiting: dict[str, Check] = {}
    for check in sorted(checks, key=lambda c: (c.max_torque_nm or math.inf, c.safety)):
        limiting.setdefault(check.element, check)
    return [check for check in checks if not check.ok or limiting[check.element] is check]


def _cells(check: Check) -> tuple[str, ...]:
    safety = cell(check.safety) if check.safety < 1e4 else "over 1e4"
    torque = _rounded_down(check.max_torque_nm)
    return safety, f"{check.required:g}", torque, "ok" if check.ok else "FAILS"


def _limiting_table(result: Readiness) -> Table:
    rows = [(check.element, check.what, *_cells(check)) for check in _limiting(result.checks)]
    note = "This is the limiting check of each element; --report has all checks."
    note += f" {_LIFE}" * any(row[1] == "life" for row in rows)
    return Table("", ("Element", "Check", *_COLUMNS), rows, (0, 1, 5), note)


def check_tables(result: Readiness) -> list[Table]:
    """Every check with its values, grouped by the kind of element."""
    kinds: dict[str, list[tuple[str, ...]]] = {}
    for element, checks in groupby(result.checks, lambda check: check.element):
        rows = kinds.setdefault(_KINDS.get(element.split()[0], "Other parts"), [])
        rows.append((element, *[""] * (len(_COLUMNS) + 1)))
        rows += [(f"\u2003{check.what}", *_cells(check), _values_text(check)) for check in checks]
    return [
        Table(kind, ("Check", *_COLUMNS, "Values"), rows, (0, 4, 5), _LIFE * (kind == "Bearings"))
        for kind, rows in kinds.items()
    ]


def shaft_table(loop: LoopResult) -> Table:
    """The forces and deformations of each shaft."""
    rows = []
    for name, loaded in loop.shafts.items():
        values = _shaft_json(loaded)
        keys = ("moment_nm", "deflection_um", "slope_at_gear_arcmin", "twist_deg")
        reactions = " and ".join(map(cell, values["reactions_n"])) or "–"
        cells = [cell(values[key]) for key in keys]
        rows.append((name, cell(values["torque_nm"], 4), reactions, *cells))
    headings = ("Shaft", "Torque, N·m", "Reactions, N", "Moment, N·m", "Deflection, µm")
    return Table("Shafts", (*headings, "Slope at the gear, arcmin", "Twist, °"), rows)


def section_table(loop: LoopResult) -> Table:
    """The stresses, factors and safeties of each critical section."""
    rows = []
    for name, loaded in loop.shafts.items():
        for each in loaded.critical_sections:
            section, safeties = each.section, (each.fatigue_safety, each.yield_safety)
            factors = (*section.notch, section.size[0], section.surface)
            values = map(cell, (each.bending_mpa[0], each.torsion_mpa[1], *factors, *safeties))
            rows.append((name, f"{section.kind.split()[0]},\xa0{section.at_mm:.4g}", *values))
    headings = ["Shaft", "Position, mm", "Bending, MPa", "Torsion, MPa", "K_σ", "K_τ", "Size"]
    return Table("", [*headings, "Surface", "Fatigue safety", "Yield safety"], rows, (0, 1))


def resonance_table(loop: LoopResult, up_to_rpm: float) -> Table:
    """The crossings in the Campbell diagram."""
    rows = [
        (cell(r.speed_rpm), r.source, r.mode, cell(r.frequency_hz))
        for r in loop.resonances
        if r.speed_rpm <= up_to_rpm
    ]
    title = f"Resonances up to {up_to_rpm:.0f} rpm" + ": none" * (not rows)
    return Table(title, ("Speed, rpm", "Excited by", "Mode", "Hz"), rows, (1, 2))


def top_speed_rpm(result: Readiness) -> float:
    """The speed up to which resonances are shown."""
    return max(1.5 * result.loading.speed_rpm, result.bench.limits.max_speed_rpm or 0)


def power_table(loop: LoopResult) -> Table:
    """The circulating power, the losses and the motor power needed."""
    power, margin = loop.power, loop.settings.required.motor
    parts = f"meshes {power.mesh_w:.0f}, bearings {power.bearings_w:.0f}, idling {power.idle_w:.0f}"
    entries = {
        "Circulating": f"{cell(power.circulating_w / 1000)} kW at {power.speed_rpm:g} rpm",
        "Losses": f"{power.losses_w:.0f} W: {parts}",
        "Motor needed": f"{cell(margin * power.losses_w / 1000)} kW, without the starting torque",
    }
    return facts("Drive", entries)


def grade_table(result: Readiness) -> Table:
    """The accuracy class of each measured deviation."""
    rows = [
        (
            g.gear,
            g.error.replace("_", " "),
            f"{g.error_um:g}",
            str(g.accuracy_class or "–"),
            f"{g.tolerance_um:g}" if g.tolerance_um else "–",
        )
        for g in result.grades
    ]
    note = f"The classes are of {SYSTEM}. Pitch, profile and helix errors enter the load factors."
    return Table("Accuracy", ("Gear", "Error", "µm", "Class", "Tolerance, µm"), rows, (0, 1), note)


def verdict(result: Readiness) -> str:
    """Whether the checks pass, and the max. safe torque."""
    failed = len(failures(result))
    outcome = f"FAILED: {failed} of {len(result.checks)} checks" if failed else "All checks pass"
    return f"{outcome}; {safe_torque(result)}."


def inactive_protections(result: Readiness) -> Iterator[str]:
    """One sentence for each protection that is not active, with the reason."""
    for name, state in result.protection.items():
        if not state.active:
            yield f"Protection that is not active: {protection.title(name)} ({state.reason})."


def answer(result: Readiness) -> Iterator[str]:
    """The verdict with its failures and warnings, for the terminal."""
    yield verdict(result)
    yield f"Test in {result.bench.origin}: {planned(result)}."
    yield from (f"Fails: {text}." for text in failures(result))
    yield from (f"Warning: {text}" for text in warnings(result))
    yield from inactive_protections(result)
    yield from _coverage_notes(result)


def details(result: Readiness) -> Iterator[str | Table]:
    """The tables and the notes on the test gears, for the terminal."""
    if result.checks:
        yield _limiting_table(result)
    if loop := result.loop:
        if loop.shafts:
            yield from (shaft_table(loop), resonance_table(loop, top_speed_rpm(result)))
        yield power_table(loop)
        clutch = [check for check in loop.checks if "tightening_torque_nm" in check.values]
        yield from (facts("Load clutch", {"Bolts": _values_text(each)}) for each in clutch)
    if result.grades:
        yield grade_table(result)
    yield protection.table(result.protection)
    yield from ("", *_gear_notes(result))
