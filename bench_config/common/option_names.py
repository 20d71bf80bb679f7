"""The name of an option in a message: a Python argument, or a flag on the command line."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

_Result = TypeVar("_Result")
_running_commands: list[None] = []  # one entry for each; shared by all threads of the process


def on_command_line() -> bool:
    """Whether messages name flags and not Python arguments."""
    return bool(_running_commands)


def option(argument: str, value: object = None, *, flag: str = "") -> str:
    """`rate_hz=` or `--rate`; with a value, `decimal='point'` or `--decimal point`.

    Call it when the message is made, never at import. The default flag is the argument without
    its unit. A dictionary stands for a flag that takes NAME=VALUE.
    """
    if not on_command_line():
        return f"{argument}={'' if value is None else repr(value)}"
    flag = flag or "--" + re.sub(r"_(hz|nm|rpm|mpa|mm|s)$", "", argument).replace("_", "-")
    if isinstance(value, dict):
        return " ".join(f'{flag} "{key}={item}"' for key, item in value.items())
    return flag if value is None or value is True else f"{flag} {value}"


@contextmanager
def command_line() -> Iterator[None]:
    """Within this context, messages name flags."""
    _running_commands.append(None)
    try:
        yield
    finally:
        _running_commands.pop()


def keep_option_names(job: Callable[[], _Result]) -> Callable[[], _Result]:
    """Wrap a job so that it names options as this process does, also in another process."""
    return partial(_run_as_command, job) if on_command_line() else job


def _run_as_command(job: Callable[[], _Result]) -> _Result:
    with command_line():
        return job()
