"""The terminal output and the JSON of `size`."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from bench_config.schema.gears import GEAR_NAMES, Gears
from calc_core.gears.geometry import pair_geometry
from calc_core.gears.sizing import Proposal, TorqueRange
from gearbench.presentation.common.table import Table, cell

_MAX_ROWS = 8
ASSUMPTIONS = (
    "Calculated with the ISO 6336 curves for 1 % failure, accuracy class 6 and oil ISO VG 220. The "
    "median specimen needs a higher torque to break. Scuffing is not rated."
)


def _root_first_text(torques: TorqueRange) -> str:
    return " to ".join(map(cell, torques.root_first_nm)) if torques.root_first_nm else "never"


def torque_range_text(torques: TorqueRange) -> str:
    """The endurance torque and the range of root failure, as part of a sentence."""
    start = f"the root's endurance torque is {cell(torques.endurance_nm)} N·m (ISO 6336, 1 %)"
    if not torques.root_first_nm:
        return f"{start}, and at any higher torque a flank is expected to fail first"
    return f"{start}, and it breaks before a flank pits from {_root_first_text(torques)} N·m"


def bench_text(gears: Gears) -> str:
    """The [gears] tables for a bench file."""
    lines = ["[gears]", f"normal_module_mm = {gears.normal_module_mm}"]
    lines.append(f"centre_distance_mm = {round(pair_geometry(gears).centre_distance_mm, 3)}")
    for name in GEAR_NAMES:
        gear = gears.gear(name)
        lines += ["", f"[gears.{name}]", f"teeth = {gear.teeth}", f'material = "{gear.material}"']
        lines += [f"face_width_mm = {gear.face_width_mm}", f"profile_shift = {gear.profile_shift}"]
    return "\n".join(lines)


def _proposal_json(proposal: Proposal) -> dict[str, Any]:
    gears = proposal.gears
    return {
        "module_mm": gears.normal_module_mm,
        "teeth": [gears.pinion.teeth, gears.wheel.teeth],
        "face_width_mm": gears.pinion.face_width_mm,
        "profile_shifts": [gears.pinion.profile_shift, gears.wheel.profile_shift],
        "centre_distance_mm": pair_geometry(gears).centre_distance_mm,
        **asdict(proposal.torque_range),
    }


def as_json(proposals: Sequence[Proposal]) -> dict[str, Any]:
    """The JSON of `size`."""
    best, *others = map(_proposal_json, proposals)
    text = bench_text(proposals[0].gears)
    return best | {"bench_text": text, "others": others, "assumptions": [ASSUMPTIONS]}


def answer(proposals: Sequence[Proposal]) -> Iterator[str]:
    """The best proposal, as text for a bench file."""
    comment = f"With these gears, {torque_range_text(proposals[0].torque_range)}."
    yield textwrap.fill(comment, 76, initial_indent="# ", subsequent_indent="# ")
    yield bench_text(proposals[0].gears)
    yield f"\n{ASSUMPTIONS}"
    if not any(each.torque_range.root_first_nm for each in proposals):
        yield "Warning: the root breaks first in no proposal. Try a case-hardened --material."


def table(proposals: Sequence[Proposal]) -> Table:
    """The best proposals, for comparison."""
    rows = [
        (
            f"{values['module_mm']:g}",
            "/".join(map(str, values["teeth"])),
            f"{values['face_width_mm']:g}",
            "/".join(f"{x:g}" for x in values["profile_shifts"]),
            f"{values['centre_distance_mm']:.5g}",
            cell(each.torque_range.endurance_nm),
            _root_first_text(each.torque_range),
        )
        for each in proposals[:_MAX_ROWS]
        if (values := _proposal_json(each))
    ]
    sizes = ("Module", "Teeth", "Width, mm", "Shifts", "Centre distance, mm")
    torques = ("Root endurance, N·m", "Root breaks first, N·m")
    return Table("Proposals, best first", (*sizes, *torques), rows, ())
