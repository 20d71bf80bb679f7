"""Results go to standard output, messages and progress to standard error."""

import json
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from gearbench.presentation.common.table import Table

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_LOG_EVERY_S = 5.0
_PIPE_WIDTH = 120


def _printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def say(message: str) -> None:
    """Print a message to standard error."""
    print(_printable(message), file=sys.stderr, flush=True)


def show(items: Iterable[str | Table]) -> None:
    """Print a result."""
    width = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else _PIPE_WIDTH
    for item in items:
        lines = _wrapped(item, width) if isinstance(item, str) else _table_lines(item, width)
        print(_printable("\n".join(lines)))
    sys.stdout.flush()


def show_answer(
    answer: Iterable[str | Table], details: Iterable[str | Table], *, with_details: bool
) -> None:
    """Print the answer, which fits one screen, and then the details or how to get them."""
    rest = list(details)
    hint = ["", "Add --details for more."] if rest else []
    show([*answer, *(rest if with_details else hint)])


def _wrapped(text: str, width: int) -> list[str]:
    """Wrap text for a terminal. In a pipe or file, a paragraph stays on one line."""
    if not sys.stdout.isatty():
        return [text]
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return [wrapper.fill(line) for line in text.split("\n")]


def _table_lines(table: Table, width: int) -> list[str]:
    """The lines of a table. Headings are wrapped to fit a narrow terminal, but cells are not."""
    headings = table.headings
    cells = [max((len(row[i]) for row in table.rows), default=0) for i in range(len(headings))]
    widths = [max(size, len(text)) for size, text in zip(cells, headings, strict=True)]
    if sum(widths) + 2 * len(widths) > width:
        words = [max(map(len, text.split()), default=1) for text in headings]
        widths = list(map(max, cells, words))
    wrapped = [textwrap.wrap(text, size or 1) for text, size in zip(headings, widths, strict=True)]
    depth = max(map(len, wrapped))
    head = zip(*([""] * (depth - len(lines)) + lines for lines in wrapped), strict=True)

    def line(row: Sequence[str]) -> str:
        return "  ".join(
            text.ljust(size) if i in table.text_columns else text.rjust(size)
            for i, (text, size) in enumerate(zip(row, widths, strict=True))
        ).rstrip()

    return [
        "",
        *([table.title] if table.title else []),
        *map(line, head),
        *([line(["-" * size for size in widths])] if depth else []),
        *map(line, table.rows),
        *(_wrapped(table.note, width) if table.note else []),
    ]


def show_json(value: dict[str, Any]) -> None:
    """Print one JSON object; a number that is not finite becomes null."""
    print(json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2))


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Yield a function of (task, fraction done) that shows a bar, or occasional lines in a log."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        yield _LogLines()
        return
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("preparing", total=1.0)
        yield lambda text, done: bar.update(task, description=_printable(text), completed=done)


class _LogLines:
    def __init__(self) -> None:
        self._start = self._last = time.monotonic()

    def __call__(self, task: str, done: float) -> None:
        now = time.monotonic()
        if now - self._last >= max(_LOG_EVERY_S, min((now - self._start) / 10, 600)):
            self._last = now
            say(f"{task}: {done:.0%}".replace("\n", ", "))
