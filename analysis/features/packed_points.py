"""Turning points as rows of a table, in about 12 bits each.

A row has its first point, and the distances from each point to the next, which go up and down in
turn. Each distance is an exponential-Golomb code, with the most significant bit first. A row can
be read without any other.
"""

import numpy as np

from bench_config.common.arrays import Ints
from bench_config.common.jit import jit_holding_gil
from daq.interfaces import Rows

RAW, LOAD = 0, 1  # the kinds of points: before and after the signal-quality stage
_BYTES, _MAX_POINTS = 106, 255
PACKED_ROW = np.dtype(
    [(name, "u1") for name in ("channel", "kind", "count", "order", "shift", "rising")]
    + [("first_sample", "<i8"), ("first", "<i4"), ("bits", "u1", _BYTES)]
)


def pack_points(channel: int, kind: int, first_sample: int, codes: Ints) -> Rows:
    """The rows for consecutive points. Low bits that are zero in all of them are not stored."""
    codes = codes.astype(np.int64)
    common = int(np.bitwise_or.reduce(codes))
    shift = (common & -common).bit_length() - 1 if common else 0
    heads, bits, order = _pack(codes >> shift)
    rows = np.zeros(len(heads), PACKED_ROW)
    rows["channel"], rows["kind"], rows["first_sample"] = channel, kind, first_sample
    rows["order"], rows["shift"], rows["bits"] = order, shift, bits
    rows["first"], rows["count"], rows["rising"] = heads.T
    return rows


def unpack_points(rows: Rows) -> Ints:
    """The points of all these rows, one after the other."""
    heads = np.column_stack([rows[key] for key in ("first", "count", "rising", "order", "shift")])
    return _unpack(heads.astype(np.int64), np.array(rows["bits"]))


@jit_holding_gil
def _pack(codes: Ints) -> tuple[Ints, Ints, int]:
    lengths = 0.0
    for i in range(1, codes.size):
        lengths += np.log2(abs(codes[i] - codes[i - 1]) + 1.0)
    order, row, at = int(lengths / max(codes.size - 1, 1)), 0, 0
    heads, bits = np.zeros((codes.size, 3), np.int64), np.zeros((codes.size, _BYTES), np.uint8)
    while at < codes.size:
        rising, used, first = at + 1 < codes.size and codes[at + 1] > codes[at], 0, at
        heads[row, 0], heads[row, 2], at = codes[at], rising, at + 1
        while at < codes.size and at - first < _MAX_POINTS:
            distance = (codes[at] - codes[at - 1]) * (1 if rising else -1)
            value, length = distance + (1 << order), 0
            while distance >= 0 and value >> length:
                length += 1
            if distance < 0 or used + 2 * length - order - 1 > 8 * _BYTES:
                break
            used += 2 * length - order - 1
            for bit in range(length):
                place = used - 1 - bit
                bits[row, place >> 3] |= (value >> bit & 1) << 7 - (place & 7)
            rising, at = not rising, at + 1
        heads[row, 1], row = at - first, row + 1
    return heads[:row], bits[:row], order


@jit_holding_gil
def _unpack(heads: Ints, bits: Ints) -> Ints:
    codes, found = np.empty(len(heads) * _MAX_POINTS, np.int64), 0
    for row in range(len(heads)):
        code, count, rising, order, shift = heads[row]
        place = 0
        for point in range(count):
            if point:
                value, left = 0, order + 1
                while left and place < 8 * _BYTES:
                    value = 2 * value + (bits[row, place >> 3] >> 7 - (place & 7) & 1)
                    left, place = left + (-1 if value else 1), place + 1
                code += (value - (1 << order)) * (1 if rising else -1)
                rising = 1 - rising
            codes[found], found = code << shift, found + 1
    return codes[:found]
