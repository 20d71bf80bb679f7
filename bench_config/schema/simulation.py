"""The imperfections of the simulated bench. The analysis never reads them."""

from typing import Literal

from pydantic import Field

from bench_config.schema.gears import GearName
from bench_config.schema.section import Section


class GaugeFault(Section):
    """How a simulated gauge differs from its description."""

    gain: float = Field(1.0, ge=-10, le=10, description="1.08 reads 8 % high; -1 is miswired")
    position_error_mm: float = Field(0.0, ge=-20, le=20, description="+ towards the tip")
    offset_um_m: float = Field(
        0.0, ge=-1e5, le=1e5, description="the bridge's imbalance; devices only"
    )
    extra_lead_ohm: float = Field(
        0.0, ge=0, le=100, description="not in the bench file; devices only"
    )
    wiring: Literal["sound", "open", "dead"] = Field("sound", description="devices only")
    dies_at_s: float | None = Field(None, ge=0, description="it begins to come loose")
    dying_s: float = Field(60.0, ge=0, description="its gain halves in this time; then it is open")


class Flaw(Section):
    """Lives are in revolutions of the gear, at the programme's highest torque."""

    gear: GearName = Field("pinion", description="the gear that has it")
    tooth: int = Field(1, ge=1, description="the tooth that has it")
    onset_revolutions: float = Field(ge=0, le=1e12, description="the median life before it begins")
    onset_scatter: float = Field(0.15, ge=0, le=1, description="of log10 of that life")


class Crack(Flaw):
    """A root crack."""

    growth_revolutions: float | None = Field(
        None, ge=1, le=1e12, description="from onset to fracture; else drawn from 2000 to 50000"
    )
    stiffness_loss: float = Field(0.2, ge=0, le=0.9, description="of the tooth, at fracture")
    torque_loss: float = Field(0.7, ge=0, le=1, description="of the loop, at fracture")


class Pitting(Flaw):
    """A flank that loses material."""

    growth_revolutions: float = Field(
        1e5, ge=1, le=1e12, description="from onset to its full depth"
    )
    depth_um: float = Field(10.0, ge=0, le=200, description="the mean loss of the flank in the end")


class DeviceFault(Section):
    """Something that goes wrong with a simulated device."""

    device: str = Field(description="its name under [devices]")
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
    ] = Field(description="the first three for NI, the last four for serial sensors")
    at_s: float = Field(0.0, ge=0, description="when it begins; 0 is before the start")
    duration_s: float = Field(1e9, gt=0, description="how long it lasts")


class Simulation(Section):
    """The [simulation] table."""

    pitch_error_um: float = Field(2.0, ge=0, le=100, description="deviation from tooth to tooth")
    misalignment_um: float = Field(
        4.0, ge=-500, le=500, description="gap across the face; + loads the reference face"
    )
    damping_ratio: float = Field(0.07, ge=0.01, le=1, description="of the mesh resonance")
    load_scatter: float = Field(
        0.012, ge=0, le=0.2, description="relative deviation of the load from tooth to tooth"
    )
    noise_um_m: float = Field(2.0, ge=0, le=1000, description="deviation of the gauges' noise")
    hum_um_m: float = Field(3.0, ge=0, le=1000, description="amplitude of the mains hum")
    mains_hz: float = Field(50.0, ge=10, le=1000, description="50 or 60")
    drift_um_m: float = Field(8.0, ge=0, le=5000, description="typical zero drift on warming up")
    vibration_noise_m_s2: float = Field(2.0, ge=0, le=1e4, description="its deviation")
    adc_bits: int = Field(16, ge=8, le=24, description="steps over each channel's range")
    torque_gain: float = Field(1.0, ge=-10, le=10, description="1.02 reads 2 % high")
    torque_offset_nm: float = Field(0.0, ge=-1e6, le=1e6, description="the reading without load")
    encoder_offset_deg: float = Field(
        0.0, ge=0, lt=360, description="its reading at tooth 1; devices only"
    )
    encoder_reversed: bool = Field(False, description="it counts backwards; devices only")
    encoder_first_count: int = Field(
        0, ge=-(2**31), lt=2**31, description="to bring the counter's overflow near; devices only"
    )
    iepe_bias_v: float = Field(
        0.0, ge=0, le=30, description="still to decay, about 10 after power-up; devices only"
    )
    clock_error_ppm: float = Field(30.0, ge=-400, le=400, description="of the NI sample clock")
    faults: list[DeviceFault] = Field([], description="[[simulation.faults]]")
    gauges: dict[str, GaugeFault] = Field({}, description="[simulation.gauges.NAME]")
    crack: Crack | None = Field(None, description="[simulation.crack]; else no tooth breaks")
    pitting: Pitting | None = Field(None, description="[simulation.pitting]")
