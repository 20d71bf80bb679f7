"""Calculations from a bench description: gear rating, tooth stress, fatigue and crack growth."""

from importlib import import_module
from typing import TYPE_CHECKING

from calc_core.fatigue.curve import SNCurve
from calc_core.fatigue.mean_stress import MeanStress
from calc_core.gears.rating import rate

if TYPE_CHECKING:
    from calc_core.fe.result import finite_element_tooth
    from calc_core.fracture.prediction import predict_crack

__all__ = ["MeanStress", "SNCurve", "finite_element_tooth", "predict_crack", "rate"]
_MODULES = {"finite_element_tooth": "fe.result", "predict_crack": "fracture.prediction"}


def __getattr__(name: str) -> object:
    """Import on first use, because scipy and scikit-fem are slow to load."""
    if name not in _MODULES:
        raise AttributeError(f"module 'calc_core' has no attribute {name!r}")
    return getattr(import_module(f"calc_core.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
