"""The exit codes, arguments and options that several commands share."""

from enum import IntEnum
from pathlib import Path
from typing import Annotated, Literal

import typer


class ExitCode(IntEnum):
    """The exit codes of the program."""

    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    DEVICE_FAILED = 3


BenchPath = Annotated[Path, typer.Argument(metavar="BENCH.toml", help="The bench file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Details = Annotated[bool, typer.Option("--details", help="Print all details.")]
DecimalMark = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(help="The decimal mark of a text file, if it is ambiguous."),
]
SampleRate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sample rate of a file without a time column."),
]
DateOrder = Annotated[
    Literal["day-first", "month-first", "year-first"] | None,
    typer.Option(help="The order in ambiguous dates such as 01/02/2026."),
]
FilePart = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The sheet of a workbook, or the block type of an MTS file."),
]
RunOrFile = Annotated[
    Path, typer.Argument(metavar="RUN_OR_FILE", help="A run folder or a measurement file.")
]
OtherBench = Annotated[
    Path | None, typer.Option(metavar="BENCH.toml", help="The bench file; overrides that of a run.")
]
ColumnMap = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="CHANNEL=COLUMN", help="Assign a column to a bench channel."),
]
ColumnUnits = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="COLUMN=UNIT", help="Set the unit of a column."),
]
ReportPath = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write an HTML report.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The random seed of the simulation.")]
SimulateDevices = Annotated[
    bool, typer.Option("--simulate-devices", help="Use the real drivers on simulated instruments.")
]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of the run.")]


def pairs(option: str, entries: list[str] | None) -> dict[str, str]:
    """Parse the entries of an option that takes NAME=VALUE."""
    from bench_config import InputError

    found = {}
    for entry in entries or []:
        key, _, value = (part.strip() for part in entry.partition("="))
        if not (key and value):
            raise InputError(f'{option} "{entry}" needs two names with = between them')
        found[key] = value
    return found
