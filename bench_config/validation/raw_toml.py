"""Reading TOML that is not yet validated, where any value may have the wrong type."""

import math
from typing import Any

Table = dict[str, Any]


def table(parent: Any, *path: str) -> Table:
    """Return the table at a path, or an empty table if there is none."""
    for key in path:
        parent = parent.get(key) if isinstance(parent, dict) else None
    return parent if isinstance(parent, dict) else {}


def entries(parent: Any, key: str) -> dict[str, Table]:
    """Return the tables under a key, by name."""
    return {name: table(entry) for name, entry in table(parent, key).items()}


def number(parent: Table, key: str) -> float:
    """Return the number under a key, or NaN, which makes every comparison false."""
    value = parent.get(key)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else math.nan
