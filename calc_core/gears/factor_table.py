"""The factors of a rating, each with its origin."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from bench_config.schema.factors import FactorName

Origin = Literal["given", "computed", "assumed"]


@dataclass(frozen=True)
class Factor:
    """One factor of a rating."""

    symbol: str
    value: float
    unit: str
    origin: Origin


class FactorTable:
    """Collects the factors of a rating. A value from the bench file replaces the computed one."""

    def __init__(
        self, names: Mapping[str, FactorName], given: Mapping[str, float], prefix: str = ""
    ) -> None:
        self._names, self._given, self._prefix = names, given, prefix
        self._factors: dict[str, Factor] = {}
        self.warnings: list[str] = []
        self.unconfirmed: list[str] = []

    def computed(
        self, key: str, value: float, *, warning: str = "", unconfirmed: bool = False
    ) -> float:
        """Enter a computed factor and return the value to use.

        `unconfirmed` marks a formula that was not checked against the standard or a case.
        """
        if key not in self._given:
            symbol = self._prefix + self._names[key].symbol
            self.warnings += [f"{symbol}: {warning}"] if warning else []
            self.unconfirmed += [symbol] if unconfirmed else []
        return self._enter(key, value, "computed")

    def assumed(self, key: str, value: float) -> float:
        """Enter a default and return the value to use."""
        return self._enter(key, value, "assumed")

    def is_given(self, key: str) -> bool:
        """Whether the bench file sets this factor."""
        return key in self._given

    @property
    def factors(self) -> dict[str, Factor]:
        """The factors entered so far, in the order of `names`."""
        return {key: self._factors[key] for key in self._names if key in self._factors}

    def _enter(self, key: str, value: float, origin: Origin) -> float:
        if key in self._given:
            value, origin = self._given[key], "given"
        name = self._names[key]
        self._factors[key] = Factor(name.symbol, float(value), name.unit, origin)
        return value
