"""The stresses of the finite-element tooth at one torque, and the predicted gauge readings."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bench_config.common.arrays import Floats
from bench_config.common.notebook import TabularResult
from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.arguments import BenchOrPath, as_bench
from calc_core.fe.meshing_tooth import FilletStress, GaugeModel, MeshingTooth, gauge_models
from calc_core.gears.rating import rate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class PredictedReading(TabularResult):
    """The reading of one gauge over the angle of its gear, counted from first contact."""

    peak_um_m: float
    root_stress_mpa_per_um_m: float
    angle_deg: Floats
    strain_um_m: Floats

    def to_frame(self) -> "pd.DataFrame":
        """The strain at each angle."""
        import pandas as pd

        return pd.DataFrame({"angle_deg": self.angle_deg, "strain_um_m": self.strain_um_m})

    def _summary(self) -> str:
        return f"peak {self.peak_um_m:.4g} µm/m"


@dataclass(frozen=True, eq=False, repr=False)
class FiniteElementTooth(TabularResult):
    """The result of `finite_element_tooth`. The models are kept for the figures."""

    torque_nm: float
    pinion: FilletStress
    wheel: FilletStress
    gauges: dict[str, PredictedReading]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    tooth_models: dict[GearName, MeshingTooth]
    gauge_models: dict[str, GaugeModel]

    def to_frame(self) -> "pd.DataFrame":
        """The peak stresses in the fillet, with one row for each gear."""
        import pandas as pd

        return pd.DataFrame([self.pinion.peaks(), self.wheel.peaks()], index=list(GEAR_NAMES))

    def _summary(self) -> str:
        return (
            f"root stress {self.pinion.fe_root_stress_mpa:.4g} MPa (pinion) and "
            f"{self.wheel.fe_root_stress_mpa:.4g} MPa (wheel) at {self.torque_nm:g} N·m"
        )

    def _warning_texts(self) -> tuple[str, ...]:
        return self.warnings


def finite_element_tooth(bench: BenchOrPath, torque_nm: float) -> FiniteElementTooth:
    """Solve the teeth of both gears at the pinion's nominal torque, without load factors."""
    bench = as_bench(bench)
    warnings = rate(bench, torque_nm, 1.0).geometry.warnings
    teeth, gauges = {name: MeshingTooth(bench, name) for name in GEAR_NAMES}, gauge_models(bench)
    pinion, wheel = (tooth.fillet_stress(torque_nm) for tooth in teeth.values())
    readings = {
        name: PredictedReading(
            peak_um_m=model.peak_um_m * torque_nm,
            root_stress_mpa_per_um_m=model.mpa_per_um_m("nominal"),
            angle_deg=model.tooth.positions * 360 / model.tooth.teeth,
            strain_um_m=model.passage_um_m * torque_nm,
        )
        for name, model in gauges.items()
    }
    assumed = [f"finite elements in {bench.analysis.stress_state.replace('_', ' ')}"]
    if bench.gears.helix_angle_deg:
        assumed.append("finite elements of the virtual spur gear, times f_ε and Y_β")
    return FiniteElementTooth(
        torque_nm, pinion, wheel, readings, tuple(assumed), warnings, teeth, gauges
    )
