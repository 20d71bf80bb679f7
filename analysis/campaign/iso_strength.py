"""The conversion of a fitted curve to the strength values of ISO 6336-5."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.campaign.arguments import check_arguments
from analysis.campaign.specimens import Campaign
from analysis.wohler.fit import Fit
from analysis.wohler.probit import Probit
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from calc_core.arguments import check_choice, check_range
from calc_core.fatigue.curve import SNCurve

ISO_PROBABILITY, RETTIG = 0.01, 0.9
_FACTORS = ("measure", "probability", "teeth", "running", "test_gear")


@dataclass(frozen=True)
class IsoOptions:
    """`teeth` are those of the gear that the strength is for. `factors` replace calculated ones."""

    pulsator: bool = False
    teeth: int | None = None
    factors: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_arguments(teeth=self.teeth)
        if not isinstance(self.pulsator, int | np.bool_):
            raise InputError("pulsator must be True or False")
        if not isinstance(self.factors, Mapping):
            raise InputError("factors must be a dict, such as {'teeth': 1.0}")
        for name, value in self.factors.items():
            argument = option("factors", flag="--factor").rstrip("=")
            check_choice(f"a name in {argument}", name, _FACTORS)
            check_range(f"{name} in {argument}", value, 0.01, 10)


@dataclass(frozen=True)
class IsoStrength:
    """`limit_mpa`, σ_Flim or σ_Hlim, is the median at `cycles` times all `factors`.

    `lower_mpa` is the same value from the design curve.
    """

    symbol: str
    material: str
    cycles: float
    median_mpa: float
    factors: dict[str, float]
    limit_mpa: float
    lower_mpa: float | None
    material_limit_mpa: float
    meanings: dict[str, str] = field(repr=False)
    standard: SNCurve = field(repr=False)
    warnings: list[str] = field(repr=False)


def iso_strength(
    campaign: Campaign, fit: Fit, options: IsoOptions, confidence: float
) -> IsoStrength:
    """Convert at the knee of the standard's curve. The loads are ISO 6336 stresses with R = 0."""
    rating, root, given = campaign.rating().pinion, campaign.mode == "root", options.factors
    assert campaign.bench
    if campaign.unit != units.STRESS:
        raise InputError(f"{campaign.stress} is neither a stress nor a torque")
    if options.pulsator and not root:
        raise InputError(f"a pulsator cannot cause pitting; leave out {option('pulsator', True)}")
    material, pinion = campaign.bench.material("pinion"), campaign.bench.gears.pinion
    standard = rating.root_curve if root else rating.flank_curve
    listed = material.root_limit_mpa if root else material.flank_limit_mpa
    tested, teeth = 2 if options.pulsator else pinion.teeth, options.teeth or pinion.teeth
    cycles = standard.knee_cycles
    weakest = -math.expm1(math.log1p(-ISO_PROBABILITY) * tested / teeth)
    median, of_tested, of_gear = (fit.load_at(cycles, p) for p in (0.5, ISO_PROBABILITY, weakest))
    to_test_gear = "1 / (Y_ST Y_δrelT Y_RrelT Y_X)" if root else "1 / (Z_L Z_V Z_R Z_W Z_X)"
    calculated = {
        "measure": (2.0 if campaign.measure == "amplitude" else 1.0, "to the maximum, at R = 0"),
        "probability": (of_tested / median, "from 50 % to 1 %, by the fitted scatter"),
        "teeth": (of_gear / of_tested, f"from {tested} tested teeth to the weakest of {teeth}"),
        "running": (RETTIG if options.pulsator else 1.0, "from a pulsator to a running gear"),
        "test_gear": (listed / standard.knee_stress_mpa, to_test_gear),
    }
    factors = {name: given.get(name, value) for name, (value, _) in calculated.items()}
    meanings = {name: text + " (given)" * (name in given) for name, (_, text) in calculated.items()}
    limit, lower, warnings = median * math.prod(factors.values()), None, []
    if not given.keys() & {"probability", "teeth"}:
        design = fit.design_load(cycles, weakest, confidence)
        lower = design and limit * design / of_gear
    if fit.model.points.cycles.max() < cycles:
        effect = "too high" if isinstance(fit.model, Probit) else "extrapolated"
        warnings.append(f"no test reached {cycles:.3g} cycles, so the ISO strength is {effect}")
    if options.pulsator and not given.keys() & {"running", "teeth"}:
        warnings.append(
            "Rettig's 0.9 is often taken to include the weakest tooth, so using both factors is "
            f"conservative; {option('factors', {'teeth': 1}, flag='--factor')} keeps only Rettig's"
        )
    names = "σ_Flim" if root else "σ_Hlim", pinion.material
    return IsoStrength(
        *names, cycles, median, factors, limit, lower, listed, meanings, standard, warnings
    )
