"""The check of a bench."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from analysis.supervision.preflight import Readiness
from bench_config.common.formatting import duration, listed
from bench_config.schema.channels import RootGauge
from bench_config.schema.loop import Loop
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
_FIGURES = ("Safety", "Required", "Holds to, N·m", "")
_KINDS = {"shaft": "Shafts", "bearing": "Bearings", "hub": "Hubs"}
_KINDS |= dict.fromkeys(("channel", "disk"), "Recording")
_LIFE = "A bearing's safety on its life is the number of such tests that it lasts."
_ASSUMED = "The loop is the preset's example, so this says nothing of your bench; enter yours."


def _values(check: Check) -> str:
    named = ((_KEY.fullmatch(key), value) for key, value in check.values.items())
    return ", ".join(
        f"{key[1].replace('_', ' ')} {cell(value)} {_UNITS[key[2]]}" for key, value in named if key
    )


def _down(torque_nm: float | None) -> str:
    """Never rounded up, so that the printed torque holds."""
    if torque_nm is None or not 0 < torque_nm < 1e12:
        return "0" if torque_nm == 0 else "–"
    step = 10.0 ** (math.floor(math.log10(torque_nm)) - 3)
    return cell(math.floor(torque_nm / step) * step, 4)


def safe_torque(found: Readiness) -> str:
    """With what limits it."""
    if not (limit := found.limit):
        return "nothing that is described limits the torque"
    if not limit.max_torque_nm:
        return f"no torque is safe, because of {limit.name}"
    return f"the largest safe torque is {_down(limit.max_torque_nm)} N·m, limited by {limit.name}"


def failures(found: Readiness) -> list[str]:
    """One line for each."""
    return [
        f"{check.name} has a safety of {cell(check.safety)}, below {check.required:g}"
        + f" ({_values(check)})" * bool(check.values)
        for check in found.checks
        if not check.ok
    ]


def warnings(found: Readiness) -> Iterator[str]:
    """What does not fail, but needs a look."""
    bench, limit, loop = found.bench, found.limit, found.bench.loop
    if not loop:
        yield "The bench file has no [loop], so no shaft, bearing, hub or bolt is checked."
    elif loop.assumed:
        yield _ASSUMED
    yield from (f"{text[0].upper()}{text[1:]}." for text in found.resonances)
    yield from (f"Gears: {text}." for text in found.rating.warnings if text not in found.resonances)
    for name, loaded in found.loop.shafts.items() if found.loop else ():
        yield from (f"The shaft {name} {doubt}." for doubt in loaded.doubts)
    stop = bench.limits.max_torque_nm
    if stop and found.loading.torque_nm >= stop:
        yield f"limits.max_torque_nm = {stop:g} would stop this test."
    if limit and loop and 0 < (limit.max_torque_nm or 0) < (stop or math.inf):
        yield "limits.max_torque_nm does not stop a test at the safe torque; set it below that."
    for grade in (grade for grade in found.grades if grade.refusal):
        yield f"The {grade.gear}'s {grade.error.replace('_', ' ')} has no class: {grade.refusal}."
    yield from protection.gaps(found.protection)


def _left_out(loop: Loop, result: LoopResult) -> list[str]:
    present = {
        "shafts and bearings": loop.shafts,
        "hubs": loop.hubs,
        "the load clutch": loop.clutch,
        "the bolts' fatigue": not loop.clutch or loop.clutch.bending_moment_nm,
        "the slave gears": loop.slave,
        "the motor": loop.drive.motor_power_kw,
        "torsional resonance, which needs the shafts of all four gears": any(
            mode.side is None for mode in result.modes
        ),
    }
    return [what for what, there in present.items() if not there]


def _first_failure(found: Readiness) -> str:
    lives, settings = expected_lives(found.rating), found.bench.analysis
    root, flank = (
        f"lasts {cell(turns, 2)} revolutions" if turns < math.inf else "endures"
        for turns in (lives.root_revolutions, lives.flank_revolutions)
    )
    torque_nm = found.loading.torque_nm
    others = ["the gauges' stress for the root"] * bool(found.bench.sensors(RootGauge))
    others += ["the bench file's S-N curve"] * bool(settings.root_curve or settings.flank_curve)
    text = f"By the same curves, at {torque_nm:g} N·m the root {root} and the flank {flank}."
    if others and lives.first:
        text += f" `analyze` uses {listed(others)}, so it may rank them the other way."
    return text


def notes(found: Readiness) -> Iterator[str]:
    """The test gears, and what was not checked."""
    if found.window:
        yield f"Test gears: {sizing.window_words(found.window)}."
        yield _first_failure(found)
    yield from protection.counting(found.bench)
    if found.bench.loop and found.loop and (missing := _left_out(found.bench.loop, found.loop)):
        yield f"Not described, and not checked: {listed(missing)}."


def assumptions(found: Readiness) -> list[str]:
    """What the numbers take for granted."""
    loop = found.bench.loop or Loop()
    said = [
        "The safe torque is that of the programme's highest step, with the others in proportion.",
        (
            f"The torque has a ripple of ±{100 * found.loading.ripple:g} %. A breaking tooth's blow"
            " is not included."
        ),
    ]
    if loop.shafts:
        said += [
            "Shafts are steel, with an endurance limit of 0.45 R_m, and are to last for good.",
            (
                f"Bearing lives hold for {100 * loop.reliability:g} % of the bearings, without a"
                " factor for the lubrication. Axial factors that are not given are usual ones."
            ),
            (
                "Natural frequencies ignore the housing, the motor and gyroscopic moments, and a"
                " bearing without a stiffness is rigid. Expect errors of 20 % or more; confirm them"
                " by a run-up."
            ),
        ]
    if found.loop:
        said.append(
            "The meshes' friction is for oil at 60 °C, by Schlenk's formula unless it is given."
        )
    return said


def as_json(found: Readiness) -> dict[str, Any]:
    """The keys of `check`."""
    loop, limit = found.loop, found.limit
    return {
        "ok": found.ok,
        "max_torque_nm": limit and limit.max_torque_nm,
        "limited_by": limit and limit.name,
        "torque_nm": found.loading.torque_nm,
        "loop_assumed": found.bench.loop and found.bench.loop.assumed,
        "checks": [asdict(check) | {"ok": check.ok} for check in found.checks],
        "shafts": {name: _shaft_json(each) for name, each in (loop.shafts if loop else {}).items()},
        "power": loop
        and asdict(loop.power)
        | {"circulating_w": loop.power.circulating_w, "losses_w": loop.power.losses_w},
        "resonances": [
            {"mode": r.mode.name, "frequency_hz": r.mode.frequency_hz}
            | {"source": r.source, "speed_rpm": r.speed_rpm}
            for r in (loop.resonances if loop else ())
        ],
        "accuracy": [asdict(grade) | {"system": SYSTEM} for grade in found.grades],
        "test_gears": found.window and asdict(found.window),
        "fails_first": expected_lives(found.rating).first,
        "protection": protection.as_json(found.protection),
        "warnings": list(warnings(found)),
        "notes": list(notes(found)),
        "assumptions": assumptions(found),
    }


def _shaft_json(loaded: LoadedShaft) -> dict[str, Any]:
    gear = loaded.shaft.gear_at_mm
    slope = (
        None if gear is None else round(60 * math.degrees(loaded.slopes[loaded.beam.node(gear)]), 4)
    )
    return {
        "torque_nm": loaded.load.torque_nm,
        "reactions_n": loaded.reactions_n.tolist()[: len(loaded.shaft.bearings)],
        "moment_nm": float(loaded.moments_nm(loaded.beam.places_mm).max()),
        "deflection_um": 1000 * float(loaded.deflections_mm.max()),
        "slope_at_gear_arcmin": slope,
        "twist_deg": loaded.twist_deg,
        "places": [
            {"kind": s.spot.kind, "at_mm": s.spot.at_mm}
            | {"fatigue_safety": s.fatigue_safety, "yield_safety": s.yield_safety}
            for s in loaded.spots
        ],
    }


def planned(found: Readiness) -> str:
    """What is checked."""
    load = found.loading
    up_to = "up to " * (len(load.levels) > 1)
    return (
        f"{up_to}{load.torque_nm:g} N·m and {load.speed_rpm:g} rpm, for"
        f" {duration(3600 * load.hours)}"
    )


def _tightest(checks: Sequence[Check]) -> list[Check]:
    """Those that fail, and of each element the one that allows the least torque."""
    least: dict[str, Check] = {}
    for check in sorted(checks, key=lambda c: (c.max_torque_nm or math.inf, c.safety)):
        least.setdefault(check.element, check)
    return [check for check in checks if not check.ok or least[check.element] is check]


def _figures(check: Check) -> tuple[str, ...]:
    safety = cell(check.safety) if check.safety < 1e4 else "over 1e4"
    return safety, f"{check.required:g}", _down(check.max_torque_nm), "ok" if check.ok else "FAILS"


def tightest_table(found: Readiness) -> Table:
    """For the terminal."""
    rows = [(check.element, check.what, *_figures(check)) for check in _tightest(found.checks)]
    note = "Each element's tightest check is shown; --report has all."
    note += f" {_LIFE}" * any(row[1] == "life" for row in rows)
    return Table("", ("Element", "Check", *_FIGURES), rows, (0, 1, 5), note)


def check_tables(found: Readiness) -> list[Table]:
    """Every check with its values, by the kind of element."""
    kinds: dict[str, list[tuple[str, ...]]] = {}
    for element, checks in groupby(found.checks, lambda check: check.element):
        rows = kinds.setdefault(_KINDS.get(element.split()[0], "Other parts"), [])
        rows.append((element, *[""] * (len(_FIGURES) + 1)))
        rows += [(f"\u2003{check.what}", *_figures(check), _values(check)) for check in checks]
    return [
        Table(kind, ("Check", *_FIGURES, "From"), rows, (0, 4, 5), _LIFE * (kind == "Bearings"))
        for kind, rows in kinds.items()
    ]


def shaft_table(loop: LoopResult) -> Table:
    """Forces and shapes."""
    rows = []
    for name, loaded in loop.shafts.items():
        own = _shaft_json(loaded)
        keys = ("moment_nm", "deflection_um", "slope_at_gear_arcmin", "twist_deg")
        reactions = " and ".join(map(cell, own["reactions_n"])) or "–"
        rows.append((name, cell(own["torque_nm"], 4), reactions, *(cell(own[key]) for key in keys)))
    headings = ("Shaft", "Torque, N·m", "Reactions, N", "Moment, N·m", "Deflection, µm")
    return Table("Shafts", (*headings, "Slope at the gear, arcmin", "Twist, °"), rows)


def place_table(loop: LoopResult) -> Table:
    """Each notch."""
    rows = [
        (
            name,
            f"{s.spot.kind.split()[0]},\xa0{s.spot.at_mm:.4g}",
            *(cell(x) for x in (s.bending_mpa[0], s.torsion_mpa[1], *s.spot.notch)),
            *(cell(x) for x in (s.spot.size[0], s.spot.surface, s.fatigue_safety, s.yield_safety)),
        )
        for name, loaded in loop.shafts.items()
        for s in loaded.spots
    ]
    headings = (
        "Shaft",
        "Place, mm",
        "Bending, MPa",
        "Torsion, MPa",
        "K_σ",
        "K_τ",
        "Size",
        "Surface",
    )
    return Table("", (*headings, "Fatigue safety", "Yield safety"), rows, (0, 1))


def resonance_table(loop: LoopResult, up_to_rpm: float) -> Table:
    """The crossings of Campbell's diagram."""
    rows = [
        (cell(r.speed_rpm), r.source, r.mode.name, cell(r.mode.frequency_hz))
        for r in loop.resonances
        if r.speed_rpm <= up_to_rpm
    ]
    title = f"Resonances up to {up_to_rpm:.0f} rpm" + ": none" * (not rows)
    return Table(title, ("Speed, rpm", "Excited by", "Mode", "Hz"), rows, (1, 2))


def top_speed_rpm(found: Readiness) -> float:
    """Up to which resonances are shown."""
    return max(1.5 * found.loading.speed_rpm, found.bench.limits.max_speed_rpm or 0)


def power_table(loop: LoopResult, margin: float) -> Table:
    """The drive."""
    power = loop.power
    parts = f"meshes {power.mesh_w:.0f}, bearings {power.bearings_w:.0f}, idling {power.idle_w:.0f}"
    entries = {
        "Circulating": f"{cell(power.circulating_w / 1000)} kW at {power.speed_rpm:g} rpm",
        "Losses": f"{power.losses_w:.0f} W: {parts}",
        "Motor needed": f"{cell(margin * power.losses_w / 1000)} kW, without the torque to start",
    }
    return facts("Drive", entries)


def grade_table(found: Readiness) -> Table:
    """The measured errors."""
    rows = [
        (
            g.gear,
            g.error.replace("_", " "),
            f"{g.error_um:g}",
            str(g.accuracy_class or "–"),
            f"{g.tolerance_um:g}" if g.tolerance_um else "–",
        )
        for g in found.grades
    ]
    note = f"The classes are of {SYSTEM}. Pitch, profile and helix errors enter the load factors."
    return Table(
        "Accuracy", ("Gear", "Error", "µm", "Class", "Its tolerance, µm"), rows, (0, 1), note
    )


def verdict(found: Readiness) -> str:
    """The answer, and what would not guard the test."""
    failed = len(failures(found))
    answer = f"FAILED: {failed} of {len(found.checks)} checks" if failed else "Every check holds"
    off = [protection.title(name) for name, state in found.protection.items() if not state.active]
    return (
        f"{answer}; {safe_torque(found)}."
        + f" Protection that is not active: {', '.join(off)}." * bool(off)
    )


def summary(found: Readiness) -> list[str | Table]:
    """For the terminal. The verdict comes last, where the eye lands."""
    loop, parts = found.loop, list[str | Table]()
    parts += [f"{found.bench.origin}: {planned(found)}"]
    parts += [tightest_table(found)] * bool(found.checks)
    if loop and found.bench.loop:
        parts += [shaft_table(loop), resonance_table(loop, top_speed_rpm(found))] * bool(
            loop.shafts
        )
        parts += [power_table(loop, found.bench.loop.required.motor)]
        clutch = [c for c in loop.checks if "tightening_torque_nm" in c.values]
        parts += [facts("Load clutch", {"Bolts": _values(each)}) for each in clutch]
    parts += [grade_table(found)] * bool(found.grades)
    parts += [protection.table(found.protection)]
    parts += ["", *notes(found), *(f"Warning: {text}" for text in warnings(found))]
    return [*parts, *(f"Fails: {text}." for text in failures(found)), verdict(found)]
