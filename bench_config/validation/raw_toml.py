"""Looking into TOML that has not been validated, without stumbling over wrong types."""

import math
from typing import Any

Table = dict[str, Any]


def table(parent: Any, *path: str) -> Table:
    """The table at a path, or else an empty one."""
    for key in path:
        parent = parent.get(key) if isinstance(parent, dict) else None
    return parent if isinstance(parent, dict) else {}


def entries(parent: Any, key: str) -> dict[str, Table]:
    """The named tables under a key."""
    return {name: table(entry) for name, entry in table(parent, key).items()}


def number(parent: Table, key: str) -> float:
    """The number under a key, or else NaN, with which no comparison holds."""
    value = parent.get(key)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else math.nan
