"""The imperfections of the simulated bench. The analysis never reads them."""

from typing import Literal

from pydantic import Field

from bench_config.schema.gears import GearName
from bench_config.schema.section import Section


class GaugeFault(Section):
    """How a simulated gauge differs from its description."""

    gain: float = Field(1.0, ge=-10, le=10, description="1.08 reads 8 % high; -1 is reversed")
    position_error_mm: float = Field(0.0, ge=-20, le=20, description="+ towards the tip")
    offset_um_m: float = Field(0.0, ge=-1e5, le=1e5, description="bridge offset; devices only")
    extra_lead_ohm: float = Field(
        0.0, ge=0, le=100, description="lead resistance that is not in the bench file; devices only"
    )
    wiring: Literal["sound", "open", "dead"] = Field(
        "sound", description="state of the wires; devices only"
    )
    dies_at_s: float | None = Field(None, ge=0, description="when the gauge begins to come loose")
    dying_s: float = Field(
        60.0, ge=0, description="the gain falls to half in this time; then the circuit opens"
    )


class Flaw(Section):
    """Damage on one tooth. Lives are in revolutions of its gear, at the highest step's torque."""

    gear: GearName = Field("pinion", description="the damaged gear")
    tooth: int = Field(1, ge=1, description="the number of the damaged tooth")
    onset_revolutions: float = Field(ge=0, le=1e12, description="median life until damage begins")
    onset_scatter: float = Field(0.15, ge=0, le=1, description="standard deviation of log10 N")


class Crack(Flaw):
    """A root crack."""

    growth_revolutions: float | None = Field(
        None, ge=1, le=1e12, description="from onset to fracture; default: random, 2000 to 50000"
    )
    stiffness_loss: float = Field(
        0.2,
        ge=0,
        le=0.9,
        description="the fraction of the tooth stiffness that is lost at fracture",
    )
    torque_loss: float = Field(0.7, ge=0, le=1, description="the fraction lost at fracture")


class Pitting(Flaw):
    """A flank that loses material."""

    growth_revolutions: float = Field(1e5, ge=1, le=1e12, description="from onset to full depth")
    depth_um: float = Field(10.0, ge=0, le=200, description="final mean loss from the flank")


class DeviceFault(Section):
    """A fault of a simulated device."""

    device: str = Field(description="the name of the device under [devices]")
    kind: Literal[
        "overflow",
        "reserved",
        "late_counter",
        "unplugged",
        "silent",
        "garbled",
        "split",
        "echo",
        "zeroes_itself",
    ] = Field(description="the first three are for NI, the last four for serial sensors")
    at_s: float = Field(0.0, ge=0, description="when it begins; 0 is before the start")
    duration_s: float = Field(1e9, gt=0, description="how long it lasts")


class Simulation(Section):
    """The [simulation] table."""

    pitch_error_um: float = Field(2.0, ge=0, le=100, description="scatter from tooth to tooth")
    misalignment_um: float = Field(
        4.0, ge=-500, le=500, description="gap across the face; + loads the reference face"
    )
    damping_ratio: float = Field(0.07, ge=0.01, le=1, description="of the mesh resonance")
    load_scatter: float = Field(
        0.012, ge=0, le=0.2, description="relative standard deviation of the tooth loads"
    )
    noise_um_m: float = Field(2.0, ge=0, le=1000, description="RMS noise of the gauges")
    hum_um_m: float = Field(3.0, ge=0, le=1000, description="amplitude of the mains hum")
    mains_hz: float = Field(50.0, ge=10, le=1000, description="50 or 60")
    drift_um_m: float = Field(8.0, ge=0, le=5000, description="typical zero drift during warm-up")
    vibration_noise_m_s2: float = Field(2.0, ge=0, le=1e4, description="RMS vibration noise")
    adc_bits: int = Field(16, ge=8, le=24, description="resolution over each channel's range")
    torque_gain: float = Field(1.0, ge=-10, le=10, description="1.02 reads 2 % high")
    torque_offset_nm: float = Field(0.0, ge=-1e6, le=1e6, description="the reading without load")
    encoder_offset_deg: float = Field(
        0.0, ge=0, lt=360, description="the encoder angle at tooth 1; devices only"
    )
    encoder_reversed: bool = Field(False, description="the encoder counts down; devices only")
    encoder_first_count: int = Field(
        0, ge=-(2**31), lt=2**31, description="start value, to test overflow; devices only"
    )
    iepe_bias_v: float = Field(
        0.0, ge=0, le=30, description="decaying bias, about 10 after power-up; devices only"
    )
    clock_error_ppm: float = Field(30.0, ge=-400, le=400, description="of the NI sample clock")
    faults: list[DeviceFault] = Field([], description="[[simulation.faults]]")
    gauges: dict[str, GaugeFault] = Field({}, description="[simulation.gauges.NAME]")
    crack: Crack | None = Field(None, description="[simulation.crack]; default: no tooth breaks")
    pitting: Pitting | None = Field(None, description="[simulation.pitting]")
