"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

DecimalMark = Literal["point", "comma"]
_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_NO_VALUE = frozenset(
    {"nan", "-nan", "inf", "+inf", "-inf", "infinity", "-infinity", "null", "none"}
    | {"na", "n/a", "n.a.", "-", "--", "–", "—"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!"}  # Excel's error values
    | {"#nv", "#wert!", "#zahl!", "#bezug!", "#valeur!", "#nombre!"}  # in German and French
)
_LOOKALIKES = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})


def clean(cell: str) -> str:
    """A cell without padding and without a spreadsheet's text markers."""
    cell = cell.translate(_LOOKALIKES).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'")


def is_missing(cell: str) -> bool:
    """Whether a cleaned cell is empty or a marker for a missing value."""
    return not cell or cell.lower() in _NO_VALUE


@dataclass(frozen=True)
class NumberStyle:
    """The decimal mark, and whether the other mark is a thousands separator."""

    decimal: DecimalMark
    grouped: bool = True

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        mark = re.escape(_MARKS[self.decimal])
        group = "[ '" + ({"point": ",", "comma": "."}[self.decimal] if self.grouped else "") + "]"
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
        return re.compile(rf"[+-]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)

    def fits(self, cell: str) -> bool:
        """Whether a cleaned cell is a number in this style."""
        return self._pattern.fullmatch(cell) is not None

    def parse(self, cell: str) -> float | None:
        """The value of a cleaned cell: NaN if it is missing, None if it is not a number."""
        if not self.fits(cell):
            return math.nan if is_missing(cell) else None
        other = "," if self.decimal == "point" else "."
        return float(cell.replace(other, "").replace(" ", "").replace("'", "").replace(",", "."))


POINT, COMMA = NumberStyle("point"), NumberStyle("comma")


def is_number(cell: str) -> bool:
    """Whether a cleaned cell is a number in either style."""
    return POINT.fits(cell) or COMMA.fits(cell)


def is_value(cell: str) -> bool:
    """Whether a cleaned cell is a number or a missing value."""
    return is_number(cell) or is_missing(cell)


def is_ambiguous(cell: str) -> bool:
    """Whether a cell such as 1.234 has different values in the two styles."""
    return POINT.fits(cell) and COMMA.fits(cell) and ("." in cell or "," in cell)


def detect_decimal(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark of the majority of the unambiguous cells, or None."""
    votes = sum(POINT.fits(cell) - COMMA.fits(cell) for cell in cells)
    return "point" if votes > 0 else "comma" if votes < 0 else None
