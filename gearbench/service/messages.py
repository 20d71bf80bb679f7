"""The JSON messages of the live service. An unknown number is null."""

from pydantic import BaseModel, ConfigDict, Field

from daq.storage.notes import MAX_TEXT_CHARACTERS

Numbers = list[float | None]


class Message(BaseModel):
    """The base of all messages. A client ignores keys that it does not know."""

    model_config = ConfigDict(frozen=True)


class Event(Message):
    """An entry of the event log. `number` increases within one recording."""

    number: int
    time_s: float
    level: str
    text: str


class AlarmStatus(Event):
    """A warning or a stop that the operator has to acknowledge."""

    acknowledged: bool = False


class GaugeStatus(Message):
    """The live results of a gauge. They are null if the gauge has failed."""

    cycles: float | None = None
    damage: float | None = None
    root_stress_mpa: float | None = None
    failed: bool = False


class ProtectionStatus(Message):
    """`reason` says what an active protection does, or why it is not active."""

    active: bool
    reason: str


class Status(Message):
    """The current state of a test."""

    state: str = Field(
        description="starting, waiting, running in, running, out of tolerance, paused, stopping or "
        "ended; recording if there is no programme"
    )
    run: str = Field(description="the folder of the run")
    specimen: str = Field("", description="the specimen name given to `record`")
    bench: str = Field("", description="the `name` in the bench file")
    bench_file: str = Field("", description="the path of the bench file")
    simulated: bool = Field(description="true if the data are simulated, not measured")
    started_utc: str = Field("", description="the time at which the run began")
    recorded_s: float = Field(description="the time recorded so far, over all resumes")
    age_s: float = Field(0.0, description="the time since the recorder last updated these values")
    step: int | None = Field(None, description="the current programme step, counted from 1")
    steps: int | None = Field(None, description="the number of steps")
    target_torque_nm: float | None = Field(None, description="the torque of the current step")
    torque_tolerance_nm: float | None = Field(None, description="the ± tolerance of that torque")
    target_speed_rpm: float | None = Field(None, description="the speed of the current step")
    drive_enabled: bool = Field(False, description="true while the drive enable output is high")
    torque_nm: float | None = Field(None, description="the magnitude of the loop torque")
    speed_rpm: float | None = Field(
        None, description="the pinion speed, from its sensor or else from the gauge pulses"
    )
    oil_temperature_c: float | None = Field(None, description="the oil temperature")
    revolutions: float | None = Field(None, description="the load cycles (pinion revolutions)")
    revolutions_out_of_tolerance: float | None = Field(
        None, description="the revolutions that do not count towards the run-out"
    )
    revolutions_reckoned: float | None = Field(
        None, description="the revolutions that are estimated from the planned speed, not measured"
    )
    load_collapsed: bool = Field(
        False, description="true while the load is lost and counting stops"
    )
    protection: dict[str, ProtectionStatus] = Field(
        {}, description="[each protection](unattended.md#protections), with `active` and `reason`"
    )
    damage: float | None = Field(None, description="the highest damage sum of any working gauge")
    damage_limit: float = Field(1.0, description="the damage sum at which failure is predicted")
    gauges: dict[str, GaugeStatus] = Field(
        {}, description="for each gauge: `cycles`, `damage`, the latest `root_stress_mpa`, `failed`"
    )
    remaining_s: float | None = Field(None, description="the running time to the planned end")
    planned_end: str | None = Field(None, description="`run_out`, `programme_end` or `duration`")
    predicted_failure_s: float | None = Field(
        None, description="the time until the damage sum reaches its limit at the current load"
    )
    disk_free_bytes: int | None = Field(None, description="free disk space less the 500 MB reserve")
    disk_left_s: float | None = Field(None, description="estimated time until the disk is full")
    alarms: list[AlarmStatus] = Field(
        [], description="events with `acknowledged`; listed until acknowledged and back in limits"
    )
    stop_asked: bool = Field(False, description="a stop was requested; `stop_reason` confirms it")
    stop_reason: str | None = Field(None, description="why the test stopped, as in `info`")
    stop_message: str | None = Field(None, description="the stop reason as a sentence")


class Waveform(Message):
    """The min and max of a channel for each interval of `step_s`, beginning at `start_s`."""

    unit: str
    start_s: float
    step_s: float
    minimum: Numbers
    maximum: Numbers


class Waveforms(Message):
    """The waveforms of one block of samples."""

    channels: dict[str, Waveform]


class EngagementPlot(Message):
    """The latest mean strain pulse, against the angle from first contact."""

    time_s: float
    torque_nm: float | None
    angle_deg: Numbers
    strain_um_m: Numbers
    calculated_um_m: Numbers


class MatrixPlot(Message):
    """A rainflow matrix. Each cell is a range class, a mean class and a cycle count."""

    range_edges: list[float]
    mean_edges: list[float]
    cells: list[tuple[int, int, float]]


class CurvePlot(Message):
    """An S-N curve. `working_point` is (equivalent cycles, highest stress so far)."""

    stress: str
    failure_probability: float
    cycles: Numbers
    stress_mpa: Numbers
    working_point: tuple[float, float] | None


class GaugePlots(Message):
    """The plots of one gauge. `Trends.peak_ends_s` has the times for `peak_stress_mpa`."""

    failed: bool
    peak_stress_mpa: Numbers
    engagement: EngagementPlot | None
    matrix: MatrixPlot
    curve: CurvePlot


class TeethPlot(Message):
    """The condition indicator of each tooth from one channel, as a fraction of its limit."""

    channel: str
    gear: str
    of_gauge: bool
    numbered: bool
    shares: Numbers


class Trends(Message):
    """The plots of the whole test so far. Their size is bounded."""

    peak_ends_s: Numbers = []
    gauges: dict[str, GaugePlots] = {}
    teeth: list[TeethPlot] = []


class NoteRequest(BaseModel):
    """The body of a request to add a note."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)
    text: str = Field(min_length=1, max_length=MAX_TEXT_CHARACTERS)


class AcknowledgeRequest(BaseModel):
    """`up_to` is the number of the latest alarm that the operator has seen."""

    model_config = ConfigDict(extra="forbid")
    up_to: int | None = None
