"""A compiled parser for the most common rows: short plain numbers and no empty cell.

Up to 15 digits and a power of ten up to 22 are both exact as doubles, so one division or product
rounds as `float` does. pyarrow parses all other rows. With pyarrow alone, reading 0.3 GB takes
2.1 s of CPU time instead of 0.7 s, and `rainflow` takes 50 % longer.
"""

import numpy as np
from numpy import uint8 as byte
from numpy import uint64 as index

from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit

_POWERS = np.array([float(10**n) for n in range(23)])
_ONE, _TEN, _MAX_DIGITS = index(1), index(10), index(15)
_ZERO, _MINUS, _PLUS, _E, _RETURN, _BREAK = b"0-+e\r\n"


@jit
def read_plain_rows(text: Ints, delimiter: int, mark: int, targets: Ints, values: Floats) -> bool:
    """Put cell i of each line into row `targets[i]` of `values`; -1 skips the cell.

    The text has one complete line for each column of `values`. Return False for any other cell.
    """
    at, last = index(0), targets.size - 1
    for line in range(values.shape[1]):
        for cell in range(targets.size):
            negative = text[at] == _MINUS
            at += index(negative)
            first, digits, power = at, index(0), np.int64(0)
            while byte(text[at] - _ZERO) < 10:
                digits, at = digits * _TEN + index(text[at] - _ZERO), at + _ONE
            count = at - first
            if text[at] == mark:
                first = at = at + _ONE
                while byte(text[at] - _ZERO) < 10:
                    digits, at = digits * _TEN + index(text[at] - _ZERO), at + _ONE
                count, power = count + at - first, -np.int64(at - first)
            if count - _ONE >= _MAX_DIGITS:
                return False
            if text[at] | 32 == _E:
                sign = -1 if text[at + _ONE] == _MINUS else 1
                first = at = at + _ONE + index(sign < 0 or text[at + _ONE] == _PLUS)
                exponent = np.int64(0)
                while byte(text[at] - _ZERO) < 10 and exponent < 100:
                    exponent, at = 10 * exponent + np.int64(text[at] - _ZERO), at + _ONE
                power += sign * exponent
                if at == first or abs(power) >= _POWERS.size:
                    return False
            at += index(cell == last and text[at] == _RETURN)
            if text[at] != (_BREAK if cell == last else delimiter):
                return False
            at += _ONE
            if targets[cell] >= 0:
                value = np.float64(np.int64(digits))
                value = value / _POWERS[-power] if power <= 0 else value * _POWERS[power]
                values[targets[cell], line] = -value if negative else value
    return True
