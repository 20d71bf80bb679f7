"""gearbench size"""

from typing import Annotated

import typer

from gearbench.cli.options import AsJson


def size(
    torque: Annotated[
        float | None, typer.Option(metavar="NM", help="At which the root is to break.")
    ] = None,
    shaft: Annotated[
        float | None, typer.Option(metavar="MM", help="The diameter of the pinion's shaft.")
    ] = None,
    centre_distance: Annotated[
        float | None, typer.Option(metavar="MM", help="Of the bench's shafts.")
    ] = None,
    ratio: Annotated[float, typer.Option(metavar="U", help="Wheel's teeth over pinion's.")] = 1.0,
    speed: Annotated[float, typer.Option(metavar="RPM", help="The pinion's.")] = 1500.0,
    material: Annotated[str, typer.Option(metavar="NAME", help="A shipped one.")] = "18CrNiMo7-6",
    width: Annotated[float, typer.Option(metavar="MODULES", help="Of the face.")] = 10.0,
    integral: Annotated[
        bool, typer.Option("--integral", help="The pinion is cut into its shaft.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Propose spur gears whose root breaks before their flanks pit."""
    from bench_config import InputError
    from bench_config.common.errors import suggest
    from bench_config.schema.materials import shipped_materials
    from calc_core.gears.sizing import SizingTarget, propose
    from gearbench.presentation.common import terminal
    from gearbench.presentation.rating import sizing_tables as view

    if [torque, shaft, centre_distance].count(None) != 2:
        raise InputError("give one of --torque, --shaft and --centre-distance")
    for option, value, least, most in (
        ("--torque", torque, 0.1, 1e7),
        ("--shaft", shaft, 1, 2000),
        ("--centre-distance", centre_distance, 1, 1e4),
        ("--ratio", ratio, 1, 10),
        ("--speed", speed, 1, 1e5),
        ("--width", width, 2, 40),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{option} is {value:g}; it must be from {least:g} to {most:g}")
    if material not in shipped_materials():
        raise InputError(f"--material {material}: {suggest(material, shipped_materials())}")
    found = propose(
        SizingTarget(torque, shaft, centre_distance, ratio, speed, material, width, integral)
    )
    if as_json:
        terminal.show_json(view.as_json(found))
    else:
        terminal.show(view.summary(found))
