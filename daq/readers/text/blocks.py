"""Reading a text file in blocks of complete lines."""

import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol, cast

import numpy as np

from bench_config.common.encoding import decode, open_text
from bench_config.common.errors import InputError

_MAX_LINE_CHARACTERS = 100_000
_FIRST_BLOCK_BYTES, _BLOCK_BYTES, _CPU_CACHE_BYTES = 1_000_000, 2_000_000, 250_000


class TextBlock(NamedTuple):
    """Lines in UTF-8 or Windows-1252. `start_s` is the first row's time, if a header gives it."""

    first_line: int
    data: bytes
    progress: float
    start_s: float | None = None

    def lines(self, path: Path) -> list[str]:
        """The decoded lines with their line breaks. `path` is for the error message."""
        *complete, last = re.sub(r"\r\n?", "\n", decode(self.data)).split("\n")
        lines = [line + "\n" for line in complete] + ([last] if last else [])
        if len(longest := max(lines, key=len, default="")) > _MAX_LINE_CHARACTERS:
            raise _line_too_long(path, self.first_line + lines.index(longest))
        return lines


def _line_too_long(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}: line {line} is longer than the limit of {_MAX_LINE_CHARACTERS} characters; put "
        "each sample on a line of its own"
    )


def read_blocks(path: Path) -> Generator[TextBlock, None, None]:
    """The blocks of a file. Eight-bit text is not decoded here, which is much faster."""
    file_bytes = max(path.stat().st_size, 1) if path.is_file() else 1
    line, size = 1, _FIRST_BLOCK_BYTES
    with open_text(path) as stream:
        raw = cast(BinaryIO, stream.buffer)
        eight_bit = stream.encoding.startswith("utf-8")
        undecoded = eight_bit and not re.search(rb"\r[^\n]", raw.read(65536))
        raw.seek(3 * (undecoded and stream.encoding == "utf-8-sig"))
        while True:
            if undecoded:  # find the end first, so that the block need not be copied
                raw.seek((start := raw.tell()) + size)
                rest = raw.readline(_MAX_LINE_CHARACTERS + 1)
                raw.seek(start)
                data = raw.read(size + len(rest))
            else:
                data = stream.read(size).encode()
                data += (rest := stream.readline(_MAX_LINE_CHARACTERS + 1).encode())
            if not data:
                return
            if len(rest) > _MAX_LINE_CHARACTERS:
                raise _line_too_long(path, line + data[: -len(rest)].count(b"\n"))
            yield TextBlock(line, data, min(raw.tell() / file_bytes, 1.0))
            line, size = line + count_lines(data), _BLOCK_BYTES


def count_lines(data: bytes) -> int:
    """The number of line breaks. This is several times as fast as `bytes.count`."""
    text = np.frombuffer(data, np.uint8)
    slices = (text[at : at + _CPU_CACHE_BYTES] for at in range(0, len(text), _CPU_CACHE_BYTES))
    return sum(int(np.count_nonzero(each == ord("\n"))) for each in slices)


def from_line(blocks: Iterator[TextBlock], first_line: int) -> Iterator[TextBlock]:
    """The blocks without the lines before `first_line`."""
    for block in blocks:
        if (skip := first_line - block.first_line) <= 0:
            yield block
        elif len(split := block.data.split(b"\n", skip)) > skip and split[-1]:
            yield TextBlock(first_line, split[-1], block.progress)


class LineFilter(Protocol):
    """Separates the rows of a table from the headers that a program writes between them."""

    start_s: float | None

    def keeps_block(self, data: bytes) -> bool | None:
        """Whether a whole block is kept or dropped; None if each line must be checked."""

    def keeps_line(self, line: str) -> bool:
        """Whether the next line is a row of the table."""


def filtered(blocks: Iterator[TextBlock], rows: LineFilter) -> Iterator[TextBlock]:
    """The lines that a filter keeps, as blocks of consecutive lines."""
    for block in blocks:
        if (keep := rows.keeps_block(block.data)) is not None:
            if keep:
                yield block._replace(start_s=rows.start_s)
            rows.start_s = None
            continue
        kept, first, start_s = list[bytes](), 0, None
        for number, line in enumerate(block.data.splitlines(keepends=True), block.first_line):
            if rows.keeps_line(decode(line).rstrip("\r\n")):
                if not kept:
                    first, start_s, rows.start_s = number, rows.start_s, None
                kept.append(line)
            elif kept:
                yield TextBlock(first, b"".join(kept), block.progress, start_s)
                kept = []
        if kept:
            yield TextBlock(first, b"".join(kept), block.progress, start_s)
