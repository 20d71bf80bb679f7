"""The constants of treatments.toml."""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files


@dataclass(frozen=True)
class TreatmentConstants:
    """One table of treatments.toml. The comment at the top of that file explains the fields."""

    root_life: Sequence[Sequence[float]]
    flank_life: Sequence[Sequence[float]]
    slip_layer: Sequence[Sequence[float]]
    roughness: Sequence[float]
    size: Sequence[float]
    static_notch: Sequence[float] = ()
    static_notch_ductile: Sequence[float] = ()
    running_in: Sequence[float] = ()
    unconfirmed: Sequence[str] = ()
    slip_layer_confirmed_up_to_mpa: float = math.inf


_TEXT = files("calc_core.gears").joinpath("treatments.toml").read_text(encoding="utf-8")
TREATMENTS = {name: TreatmentConstants(**table) for name, table in tomllib.loads(_TEXT).items()}
