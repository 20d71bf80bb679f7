"""Reading an HDF5 file whose writer never closed it, without changing it.

Such a file's superblock still says that it is being written, and may put its end too early.
HDF5's own way to read it, the SWMR mode, waits for the writer at every bad checksum, which
takes minutes if there is none. So HDF5 is shown the file with a mended superblock.
"""

import io
import struct
from pathlib import Path

from typing_extensions import Buffer

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FLAGS, _END_OF_FILE, _CHECKSUM, _SIZE = 11, slice(28, 36), slice(44, 48), 48
_ROOM = 1 << 40  # whatever lies beyond the real end reads as zeros, and fails its checksum
_MASK = 0xFFFFFFFF


def lookup3(data: bytes) -> int:
    """Jenkins's hash, with which HDF5 checks its metadata."""

    def rotated(word: int, bits: int) -> int:
        return (word << bits | word >> 32 - bits) & _MASK

    state = [(0xDEADBEEF + len(data)) & _MASK] * 3
    blocks = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for number, words in enumerate(blocks, 1):
        state = [(value + word) & _MASK for value, word in zip(state, words, strict=True)]
        if number < len(blocks):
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
        block = file.read(_SIZE)
    if len(block) < _SIZE or not block.startswith(_SIGNATURE):
        raise OSError(f"{path} is no HDF5 file")
    return (
        not block[_FLAGS] and int.from_bytes(block[_END_OF_FILE], "little") <= path.stat().st_size
    )


class RepairedFile(io.RawIOBase):
    """The file as it would be if it had been closed."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file, self._at = path.open("rb", buffering=0), 0
        block = bytearray(self._file.read(_SIZE))
        block[_FLAGS], block[_END_OF_FILE] = 0, _ROOM.to_bytes(8, "little")
        block[_CHECKSUM] = lookup3(bytes(block[: _CHECKSUM.start])).to_bytes(4, "little")
        self._superblock = bytes(block)

    def close(self) -> None:
        self._file.close()
        super().close()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: _ROOM}[whence]
        return self._at

    def readinto(self, buffer: Buffer) -> int:
        into = memoryview(buffer).cast("B")
        self._file.seek(self._at)
        mended = self._superblock[self._at : self._at + len(into)]
        into[:] = (mended + self._file.read(len(into))[len(mended) :]).ljust(len(into), b"\0")
        self._at += len(into)
        return len(into)
