"""From a fitted curve to the strength values of ISO 6336-5."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from analysis.campaign.specimens import Campaign
from analysis.wohler.fit import Fit
from analysis.wohler.probit import Probit
from bench_config.common.errors import InputError, suggest
from calc_core.fatigue.curve import SNCurve

ISO_PROBABILITY, RETTIG = 0.01, 0.9


@dataclass(frozen=True)
class IsoConversion:
    """A factor on the stress, by the name with which it can be replaced."""

    name: str
    value: float
    meaning: str
    given: bool = False


@dataclass(frozen=True)
class Testing:
    """How the specimens were tested. `teeth` are those of the gear that the value is for."""

    pulsator: bool = False
    teeth: int | None = None
    factors: Mapping[str, float] | None = None


@dataclass(frozen=True)
class IsoStrength:
    """`limit_mpa` is σ_Flim or σ_Hlim, and `lower_mpa` the same from the design curve."""

    symbol: str
    material: str
    standard: SNCurve
    median_mpa: float
    conversions: tuple[IsoConversion, ...]
    limit_mpa: float
    lower_mpa: float | None
    material_limit_mpa: float
    warnings: tuple[str, ...]

    @property
    def to_running(self) -> float:
        """The factor from the median curve to that of a running gear at 1 %."""
        return math.prod(each.value for each in self.conversions[:-1])


def iso_strength(campaign: Campaign, fit: Fit, testing: Testing, confidence: float) -> IsoStrength:
    """At the knee of the standard's curve. The loads must be ISO 6336's stresses, from zero."""
    rating, root = campaign.rating().pinion, campaign.mode == "root"
    assert campaign.bench
    material, own = campaign.bench.material("pinion"), campaign.bench.gears.pinion.teeth
    standard = rating.root_curve if root else rating.flank_curve
    listed = material.root_limit_mpa if root else material.flank_limit_mpa
    if testing.pulsator and not root:
        raise InputError("a pulsator does not pit a flank; leave out --pulsator")
    tested, teeth, cycles = (
        2 if testing.pulsator else own,
        testing.teeth or own,
        standard.knee_cycles,
    )
    weakest = -math.expm1(math.log1p(-ISO_PROBABILITY) * tested / teeth)
    median, one, of_gear = (fit.load_at(cycles, p) for p in (0.5, ISO_PROBABILITY, weakest))
    to_test_gear = "1 / (Y_ST Y_δrelT Y_RrelT Y_X)" if root else "1 / (Z_L Z_V Z_R Z_W Z_X)"
    found = [
        IsoConversion(
            "measure", 2.0 if campaign.measure == "amplitude" else 1.0, "to the maximum, at R = 0"
        ),
        IsoConversion("probability", one / median, "from 50 % to 1 %, by the fitted scatter"),
        IsoConversion(
            "teeth", of_gear / one, f"the weakest of {teeth} teeth, where a test loads {tested}"
        ),
        IsoConversion(
            "running", RETTIG if testing.pulsator else 1.0, "from a pulsator to a running gear"
        ),
        IsoConversion("test_gear", listed / standard.knee_stress_mpa, to_test_gear),
    ]
    given, names = dict(testing.factors or {}), [each.name for each in found]
    for name in given.keys() - set(names):
        raise InputError(f'--factor: there is no factor "{name}"; {suggest(name, names)}')
    used = [
        IsoConversion(c.name, given.get(c.name, c.value), c.meaning, c.name in given) for c in found
    ]
    limit = median * math.prod(each.value for each in used)
    fitted = not given.keys() & {"probability", "teeth"}
    lower, at = (
        (fit.design_load(cycles, weakest, confidence), of_gear) if fitted else (None, median)
    )
    return IsoStrength(
        "σ_Flim" if root else "σ_Hlim",
        campaign.bench.gears.pinion.material,
        standard,
        median,
        tuple(used),
        limit,
        lower and limit * lower / at,
        listed,
        tuple(
            _doubts(fit, cycles, both=testing.pulsator and not given.keys() & {"running", "teeth"})
        ),
    )


def _doubts(fit: Fit, cycles: float, *, both: bool) -> list[str]:
    doubts, longest = [], fit.model.points.cycles.max()
    if longest < cycles and not isinstance(fit.model, Probit):
        doubts.append(
            f"no test reached the standard's {cycles:.3g} cycles, so this is extrapolated"
        )
    elif longest < cycles:
        doubts.append(
            f"the run-outs ended before the standard's {cycles:.3g} cycles, so this is too high"
        )
    if both:
        doubts.append(
            "Rettig's 0.9 is often taken to include the weakest tooth, so both factors together are"
            " on the safe side; --factor teeth=1 leaves one"
        )
    return doubts
