"""The analysis of measured data: cycle counting, damage, S-N curves and crack growth."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis.campaign.evaluation import evaluate_staircase, fit_wohler
    from analysis.crack_growth.evaluation import fit_paris
    from analysis.damage.miner import miner_damage
    from analysis.rainflow.counter import RainflowCounter, count_cycles
    from analysis.rainflow.cycles import Cycles
    from analysis.run.analyze import analyze
    from analysis.wohler.basquin import fit_basquin

__all__ = [
    "Cycles",
    "RainflowCounter",
    "analyze",
    "count_cycles",
    "evaluate_staircase",
    "fit_basquin",
    "fit_paris",
    "fit_wohler",
    "miner_damage",
]
_MODULES = {
    "Cycles": "rainflow.cycles",
    "RainflowCounter": "rainflow.counter",
    "analyze": "run.analyze",
    "count_cycles": "rainflow.counter",
    "evaluate_staircase": "campaign.evaluation",
    "fit_basquin": "wohler.basquin",
    "fit_paris": "crack_growth.evaluation",
    "fit_wohler": "campaign.evaluation",
    "miner_damage": "damage.miner",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that a command loads only the libraries that it needs."""
    if name not in _MODULES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(import_module(f"analysis.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
