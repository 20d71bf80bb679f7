"""The command line. Commands import what they need when they run, so that --help is quick."""

import io
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from typing import Annotated

import typer

from gearbench import __version__
from gearbench.cli.options import ExitCode

# In the order of the work. Each is a function in the module of the same name in `commands`.
_PREPARE = ("demo", "init", "size", "rate", "check", "devices", "calibrate")
_TEST = ("record", "monitor", "note", "info", "recover")
_EVALUATE = ("analyze", "rainflow", "export", "wohler", "staircase", "crack")


def _with_flag_names(command: Callable[..., None]) -> Callable[..., None]:
    """Make the messages of a command name flags instead of Python arguments."""

    @wraps(command)
    def run_command(**arguments: object) -> None:
        from bench_config.common.option_names import command_line

        with command_line():
            command(**arguments)

    return run_command


app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in (*_PREPARE, *_TEST, *_EVALUATE):
    app.command()(_with_flag_names(getattr(import_module(f"gearbench.cli.commands.{name}"), name)))


def _print_version(requested: bool) -> None:
    if requested:
        print(f"gearbench {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Record and analyse fatigue tests on a back-to-back gear bench. Start with `demo`."""


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    _configure_output_encoding()
    try:
        app(list(arguments), prog_name="gearbench")
    except SystemExit as end:
        return int(end.code or 0)
    except (ValueError, RuntimeError, OSError) as error:
        return _report_error(error)
    return ExitCode.DONE


def _report_error(error: Exception) -> int:
    from bench_config.common.errors import InputError
    from daq.errors import DeviceError
    from gearbench.presentation.common.terminal import say

    if not isinstance(error, InputError | DeviceError | OSError):
        raise error
    say(str(error))
    return ExitCode.BAD_INPUT if isinstance(error, InputError) else ExitCode.DEVICE_FAILED


def _configure_output_encoding() -> None:
    """Write UTF-8 to a pipe in any locale, and ? for a symbol that a console cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
