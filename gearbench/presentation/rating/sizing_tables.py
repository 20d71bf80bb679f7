"""Proposed test gears."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bench_config.schema.gears import GEAR_NAMES, Gears
from calc_core.gears.geometry import pair_geometry
from calc_core.gears.sizing import Proposal, TorqueRange
from gearbench.presentation.common.table import Table, cell

_MOST_SHOWN = 8
ASSUMPTIONS = (
    "By ISO 6336's curves for 1 % failure, accuracy class 6 and ISO VG 220; half of the specimens "
    "need a higher torque to break. Scuffing is not rated."
)


def _span(window: TorqueRange) -> str:
    return " to ".join(map(cell, window.root_first_nm)) if window.root_first_nm else "never"


def window_words(window: TorqueRange) -> str:
    """As part of a sentence."""
    start = f"by ISO 6336 at 1 %, the root endures {cell(window.endurance_nm)} N·m"
    if not window.root_first_nm:
        return f"{start}, and at any higher torque a flank is expected to fail first"
    return f"{start}, and breaks before a flank pits from {_span(window)} N·m"


def bench_text(gears: Gears) -> str:
    """The [gears] of a bench file."""
    lines = ["[gears]", f"normal_module_mm = {gears.normal_module_mm}"]
    lines.append(f"centre_distance_mm = {round(pair_geometry(gears).centre_distance_mm, 3)}")
    for name in GEAR_NAMES:
        gear = gears.gear(name)
        lines += ["", f"[gears.{name}]", f"teeth = {gear.teeth}", f'material = "{gear.material}"']
        lines += [f"face_width_mm = {gear.face_width_mm}", f"profile_shift = {gear.profile_shift}"]
    return "\n".join(lines)


def _keys(proposal: Proposal) -> dict[str, Any]:
    gears = proposal.gears
    return {
        "module_mm": gears.normal_module_mm,
        "teeth": [gears.pinion.teeth, gears.wheel.teeth],
        "face_width_mm": gears.pinion.face_width_mm,
        "profile_shifts": [gears.pinion.profile_shift, gears.wheel.profile_shift],
        "centre_distance_mm": pair_geometry(gears).centre_distance_mm,
        **asdict(proposal.window),
    }


def as_json(found: Sequence[Proposal]) -> dict[str, Any]:
    """The keys of `size`."""
    others = [_keys(each) for each in found[1:]]
    text = bench_text(found[0].gears)
    return _keys(found[0]) | {"bench_text": text, "others": others, "assumptions": [ASSUMPTIONS]}


def summary(found: Sequence[Proposal]) -> list[str | Table]:
    """For the terminal."""
    rows = [
        (
            f"{own['module_mm']:g}",
            "/".join(map(str, own["teeth"])),
            f"{own['face_width_mm']:g}",
            "/".join(f"{x:g}" for x in own["profile_shifts"]),
            f"{own['centre_distance_mm']:.5g}",
            cell(each.window.endurance_nm),
            _span(each.window),
        )
        for each in found[:_MOST_SHOWN]
        if (own := _keys(each))
    ]
    headings = ("Module", "Teeth", "Width, mm", "Shifts", "Centres, mm", "Root endures, N·m")
    table = Table(
        "The best comes first", (*headings, "Root breaks first, N·m"), rows, (), ASSUMPTIONS
    )
    none = "WARNING: in none of these does the root break first. Try a case-hardened --material."
    return [
        table,
        *[none] * (not any(each.window.root_first_nm for each in found)),
        "",
        f"# For the first, {window_words(found[0].window)}.",
        bench_text(found[0].gears),
    ]
