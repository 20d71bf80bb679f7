"""gearbench size"""

from typing import Annotated, Any

import typer

from gearbench.cli.options import AsJson, Details


def _number(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def size(
    torque: Annotated[float | None, _number("NM", "The torque that should break the root.")] = None,
    shaft: Annotated[float | None, _number("MM", "The diameter of the pinion's shaft.")] = None,
    centre_distance: Annotated[float | None, _number("MM", "The bench's centre distance.")] = None,
    ratio: Annotated[float, _number("U", "The gear ratio: wheel teeth / pinion teeth.")] = 1.0,
    speed: Annotated[float, _number("RPM", "The pinion's speed.")] = 1500.0,
    material: Annotated[
        str, typer.Option(metavar="NAME", help="A built-in material.")
    ] = "18CrNiMo7-6",
    width: Annotated[float, _number("MODULES", "The face width.")] = 10.0,
    integral: Annotated[
        bool, typer.Option("--integral", help="The pinion is cut into its shaft.")
    ] = False,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Propose spur gears for a tooth root fatigue test."""
    from bench_config import InputError
    from bench_config.common.errors import suggest
    from bench_config.schema.materials import built_in_materials
    from calc_core.arguments import check_range
    from calc_core.gears.sizing import SizingTarget, propose
    from gearbench.presentation.common import terminal
    from gearbench.presentation.rating import sizing_tables as view

    if [torque, shaft, centre_distance].count(None) != 2:
        raise InputError("give one of --torque, --shaft and --centre-distance")
    for option, value, low, high in (
        ("--torque", torque, 0.1, 1e7),
        ("--shaft", shaft, 1, 2000),
        ("--centre-distance", centre_distance, 1, 1e4),
        ("--ratio", ratio, 1, 10),
        ("--speed", speed, 1, 1e5),
        ("--width", width, 2, 40),
    ):
        if value is not None:
            check_range(option, value, low, high)
    if material not in built_in_materials():
        raise InputError(f"--material {material}: {suggest(material, built_in_materials())}")
    target = SizingTarget(torque, shaft, centre_distance, ratio, speed, material, width, integral)
    proposals = propose(target)
    if as_json:
        terminal.show_json(view.as_json(proposals))
    else:
        terminal.show_answer(view.answer(proposals), [view.table(proposals)], with_details=details)
