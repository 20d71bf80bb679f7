"""Telling a last line that is cut off from one that only lacks its line break."""

import re
from collections.abc import Sequence
from typing import Literal

from daq.readers.text.layout import TextLayout, split_cells

_LEAST_ROWS, _LEAST_SIGNAL, _FAR_OFF = 8, 100, 10


def last_line(
    lines: Sequence[str], number: int, layout: TextLayout
) -> Literal["whole", "short", "cut"]:
    """By its last cell, beside those of the lines before. "short" is in doubt."""
    rows, width = [split_cells(line, layout.delimiter)[0] for line in lines], len(layout.columns)
    if len(rows) < 4 or len(rows[-1]) != width or not layout.columns[-1].numeric:
        return "whole"
    *before, cell = [row[-1] if row else "" for row in rows]
    value = layout.style.parse(cell)
    if value is None:
        return "cut" if re.fullmatch(r"[+-]?[\d.,]*[eE]?[+-]?", cell) else "whole"
    *decimals, own = (len(re.sub(r"^[^.,]*", "", each)) for each in (*before, cell))
    if len(before) >= _LEAST_ROWS and len(set(decimals)) == 1 and own < decimals[0] > 2:
        return "cut"
    if len(cell) >= min(map(len, before)) - 1:
        return "whole"
    values = [layout.style.parse(each) or 0.0 for each in before]
    far = abs(value) > _FAR_OFF * max(map(abs, values))  # as when an exponent is lost
    return "cut" if far and number > _LEAST_SIGNAL else "short"
