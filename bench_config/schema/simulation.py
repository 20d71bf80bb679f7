"""The imperfections of the simulated bench. The analysis never reads them."""

from typing import Annotated, Literal

from pydantic import Field

from bench_config.schema.channels import FilterType
from bench_config.schema.gears import GearName
from bench_config.schema.section import Section

_Time = Annotated[float, Field(ge=0, le=1e9)]
_Fraction = Annotated[float, Field(ge=0, le=1)]


class Events(Section):
    """When a fault of the measuring chain occurs."""

    at_s: list[_Time] = Field([], description="times of the run, as a list such as [1.5, 20]")
    per_s: float = Field(0.0, ge=0, le=1000, description="the mean rate of events at random times")


class Spikes(Events):
    """Short pulses, as from sparks at a slip ring."""

    height_um_m: float = Field(
        ge=-1e6, le=1e6, description="a random spike has 0.3 to 1 times this height, of either sign"
    )
    samples: int = Field(3, ge=1, le=100, description="the width; a random spike has 1 up to this")
    decaying: bool = Field(False, description="a jump that decays, instead of a rectangle")


class Bursts(Events):
    """Short times of noise, as from a brush that bounces."""

    rms_um_m: float = Field(gt=0, le=1e5, description="RMS of the noise during a burst")
    duration_s: float = Field(gt=0, le=1, description="the length of one burst")
    angle_deg: float | None = Field(
        None,
        ge=0,
        lt=360,
        description="a burst in each revolution of the gauge's gear; at 0, tooth 1 enters the mesh",
    )


class Dropouts(Events):
    """Times without a signal, as when telemetry loses its link."""

    kind: Literal["held", "zero", "rail", "missing"] = Field(
        description="what is read instead: the last value, 0, the rail, or no sample"
    )
    duration_s: float = Field(gt=0, le=1e9, description="the length of one dropout")
    rail_um_m: float | None = Field(
        None, ge=-2e5, le=2e5, description="the reading at the rail; default: the top of the range"
    )


class LowPassFilter(Section):
    """The filter of an amplifier or of telemetry."""

    corner_hz: float = Field(ge=1, le=1e7, description="where the filter is 3 dB down")
    order: int = Field(4, ge=1, le=10, description="the number of poles")
    kind: FilterType = Field("butterworth", description="the filter's type")


class ChainFaults(Section):
    """Faults of the measuring chain, for one gauge or for all."""

    zero_error_um_m: float = Field(0.0, ge=-1e5, le=1e5, description="added to every reading")
    zero_drift_um_m: float = Field(0.0, ge=-1e5, le=1e5, description="the zero drifts by this much")
    zero_drift_time_s: float = Field(900.0, ge=0.01, description="the time constant of that drift")
    delay_s: float | None = Field(
        None, ge=0, le=10, description="the real delay; default: the one that the channel states"
    )
    clip_um_m: float | None = Field(None, ge=1, description="the amplifier clips at ± this reading")
    low_pass: LowPassFilter | None = Field(
        None, description="the real filter; default: the one that the channel states"
    )
    spikes: list[Spikes] = Field([], description="a list of tables")
    bursts: list[Bursts] = Field([], description="a list of tables")
    dropouts: list[Dropouts] = Field([], description="a list of tables")


class GaugeFault(ChainFaults):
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


class Overload(Section):
    """One engagement at a higher load. It is too short for the torque sensor."""

    at_s: _Time = Field(description="the tooth's next engagement after this time is overloaded")
    factor: float = Field(gt=1, le=10, description="2 is twice the load")
    gear: GearName = Field("pinion", description="the gear of the overloaded tooth")
    tooth: int = Field(1, ge=1, description="the number of the overloaded tooth")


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


class Simulation(ChainFaults):
    """The [simulation] table."""

    pulse_model: Literal["finite_element", "beam"] = Field(
        "finite_element", description="only the beam shares no code with the analysis"
    )
    contact_extension_pitches: float = Field(
        0.0, ge=0, le=0.3, description="contact beyond each end of the path, in base pitches"
    )
    speed_wander: float = Field(0.0, ge=0, le=0.05, description="0.02 for up to ±2 %")
    speed_wander_revolutions: float = Field(
        120.0, ge=5, le=1e6, description="the longest period of the wander, in pinion revolutions"
    )
    torque_ripple: float = Field(0.0, ge=0, le=0.5, description="of the real torque; 0.05 for ±5 %")
    torque_ripple_order: float = Field(
        1.0, gt=0, le=100, description="periods of the ripple in one revolution of the pinion"
    )
    torque_reverses_at_s: _Time | None = Field(
        None, description="from this time on the torque is negative; default: never"
    )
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
    mains_drift_hz: float = Field(
        0.0, ge=0, le=2, description="the mains frequency varies by ± this much within a minute"
    )
    hum_harmonics: list[_Fraction] = Field(
        [], max_length=40, description="amplitudes of the harmonics 2, 3 …, relative to hum_um_m"
    )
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
    overloads: list[Overload] = Field([], description="[[simulation.overloads]]")
    gauges: dict[str, GaugeFault] = Field({}, description="[simulation.gauges.NAME]")
    crack: Crack | None = Field(None, description="[simulation.crack]; default: no tooth breaks")
    pitting: Pitting | None = Field(None, description="[simulation.pitting]")
