"""Reading an HDF5 file that its writer never closed, without changing the file.

The superblock of such a file is still marked as open, and its end address may be too small. HDF5's
own SWMR read mode waits for the writer at every bad checksum, which takes minutes if there is no
writer. So HDF5 gets a view of the file with a repaired superblock.
"""

import io
import struct
from pathlib import Path

from typing_extensions import Buffer

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FLAGS, _END_OF_FILE, _CHECKSUM, _SIZE = 11, slice(28, 36), slice(44, 48), 48
_VIRTUAL_SIZE = 1 << 40  # bytes beyond the real end read as zeros, and fail their checksum
_MASK = 0xFFFFFFFF


def lookup3(data: bytes) -> int:
    """Jenkins's hash, with which HDF5 checks its metadata."""

    def rotated(word: int, bits: int) -> int:
        return (word << bits | word >> 32 - bits) & _MASK

    state = [(0xDEADBEEF + len(data)) & _MASK] * 3
    groups = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for number, words in enumerate(groups, 1):
        state = [(value + word) & _MASK for value, word in zip(state, words, strict=True)]
        if number < len(groups):
            for i, bits in enumerate((4, 6, 8, 16, 19, 4)):
                x, y, z = i % 3, (i + 1) % 3, (i + 2) % 3
                state[x] = (state[x] - state[z] & _MASK) ^ rotated(state[z], bits)
                state[z] = state[z] + state[y] & _MASK
    for i, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        x, z = (i + 2) % 3, (i + 1) % 3
        state[x] = (state[x] ^ state[z]) - rotated(state[z], bits) & _MASK
    return state[2]


def is_closed(path: Path) -> bool:
    """Whether the writer closed the file, and it still has its whole length."""
    with path.open("rb") as file:
        head = file.read(_SIZE)
    if len(head) < _SIZE or not head.startswith(_SIGNATURE):
        raise OSError(f"{path} is not an HDF5 file")
    end_address = int.from_bytes(head[_END_OF_FILE], "little")
    return not head[_FLAGS] and end_address <= path.stat().st_size


class RepairedFile(io.RawIOBase):
    """A read-only view of the file as if it had been closed."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file, self._position = path.open("rb", buffering=0), 0
        head = bytearray(self._file.read(_SIZE))
        head[_FLAGS], head[_END_OF_FILE] = 0, _VIRTUAL_SIZE.to_bytes(8, "little")
        head[_CHECKSUM] = lookup3(bytes(head[: _CHECKSUM.start])).to_bytes(4, "little")
        self._superblock = bytes(head)

    def close(self) -> None:
        self._file.close()
        super().close()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: _VIRTUAL_SIZE}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Buffer) -> int:
        into = memoryview(buffer).cast("B")
        self._file.seek(self._position)
        repaired = self._superblock[self._position : self._position + len(into)]
        into[:] = (repaired + self._file.read(len(into))[len(repaired) :]).ljust(len(into), b"\0")
        self._position += len(into)
        return len(into)
