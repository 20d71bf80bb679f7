"""What the live service says. An unknown number is null."""

from pydantic import BaseModel, ConfigDict, Field

from daq.storage.notes import MAX_TEXT_CHARACTERS

Numbers = list[float | None]


class Message(BaseModel):
    """A client ignores keys that it does not know."""

    model_config = ConfigDict(frozen=True)


class Event(Message):
    """A line of the log. Numbers rise within one recording."""

    number: int
    time_s: float
    level: str
    text: str


class AlarmStatus(Event):
    """A warning or a stop that wants attention."""

    acknowledged: bool = False


class GaugeStatus(Message):
    """The figures of a gauge that has failed are null."""

    cycles: float | None = None
    damage: float | None = None
    root_stress_mpa: float | None = None
    failed: bool = False


class ProtectionStatus(Message):
    """`reason` says what an active protection does, or why it is not active."""

    active: bool
    reason: str


class Status(Message):
    """How a test stands."""

    state: str = Field(
        description="starting, waiting, running in, running, out of tolerance, paused, stopping or "
        "ended; recording if there is no programme"
    )
    run: str = Field(description="the run's folder")
    specimen: str = Field("", description="as given to `record`")
    bench: str = Field("", description="the bench file's `name`")
    bench_file: str = Field("", description="its path")
    simulated: bool = Field(description="the data are computed, not measured")
    started_utc: str = Field("", description="when the run began")
    recorded_s: float = Field(
        description="the seconds acquired so far, earlier recordings included"
    )
    age_s: float = Field(0.0, description="since the recorder last renewed these values")
    step: int | None = Field(None, description="the programme's step, from 1")
    steps: int | None = Field(None, description="how many there are")
    target_torque_nm: float | None = Field(None, description="the step's torque")
    torque_tolerance_nm: float | None = Field(None, description="how near it must be")
    target_speed_rpm: float | None = Field(None, description="the step's speed")
    drive_enabled: bool = Field(False, description="the stop line is high")
    torque_nm: float | None = Field(None, description="without sign; null from a silent sensor")
    speed_rpm: float | None = Field(None, description="likewise; else from the gauges' pulses")
    oil_temperature_c: float | None = Field(None, description="null from a silent sensor")
    revolutions: float | None = Field(None, description="of the pinion: the load cycles of a tooth")
    revolutions_out_of_tolerance: float | None = Field(
        None, description="those of them that do not count towards the run-out"
    )
    revolutions_reckoned: float | None = Field(
        None, description="those that come from the planned speed, because nothing measured it"
    )
    load_collapsed: bool = Field(False, description="the count stands until the load is back")
    protection: dict[str, ProtectionStatus] = Field(
        {}, description="[each protection](unattended.md#protections), with `active` and `reason`"
    )
    damage: float | None = Field(None, description="the highest sum of any sound gauge")
    damage_limit: float = Field(1.0, description="the sum at which life ends")
    gauges: dict[str, GaugeStatus] = Field(
        {}, description="each with `cycles`, `damage`, its newest `root_stress_mpa`, and `failed`"
    )
    remaining_s: float | None = Field(None, description="the running time to the planned end")
    planned_end: str | None = Field(None, description="`run_out`, `programme_end` or `duration`")
    predicted_failure_s: float | None = Field(
        None, description="until `damage` reaches its limit at the present load"
    )
    disk_free_bytes: int | None = Field(None, description="beyond the reserve of 500 MB")
    disk_left_s: float | None = Field(None, description="an estimate of how long that lasts")
    alarms: list[AlarmStatus] = Field(
        [], description="events, each with `acknowledged`; they stay while their limit is passed"
    )
    stop_asked: bool = Field(False, description="it is done only once there is a `stop_reason`")
    stop_reason: str | None = Field(None, description="as in `info`, once the bench is stopped")
    stop_message: str | None = Field(None, description="the same in words")


class Waveform(Message):
    """The extremes of each `step_s` from `start_s` on."""

    unit: str
    start_s: float
    step_s: float
    minimum: Numbers
    maximum: Numbers


class Waveforms(Message):
    """One block of samples."""

    channels: dict[str, Waveform]


class EngagementPlot(Message):
    """The newest mean pulse over the angle from first contact."""

    time_s: float
    torque_nm: float | None
    angle_deg: Numbers
    strain_um_m: Numbers
    calculated_um_m: Numbers


class MatrixPlot(Message):
    """Each cell is a range class, a mean class and its cycles."""

    range_edges: list[float]
    mean_edges: list[float]
    cells: list[tuple[int, int, float]]


class CurvePlot(Message):
    """`working_point` is the equivalent cycles at the highest stress, and that stress."""

    stress: str
    failure_probability: float
    cycles: Numbers
    stress_mpa: Numbers
    working_point: tuple[float, float] | None


class GaugePlots(Message):
    """`peak_stress_mpa` goes with the trends' `peak_ends_s`."""

    failed: bool
    peak_stress_mpa: Numbers
    engagement: EngagementPlot | None
    matrix: MatrixPlot
    curve: CurvePlot


class TeethPlot(Message):
    """What a channel says of each tooth of a gear, 1 being the limit."""

    channel: str
    gear: str
    of_gauge: bool
    numbered: bool
    shares: Numbers


class Trends(Message):
    """The whole test so far, in a bounded size."""

    peak_ends_s: Numbers = []
    gauges: dict[str, GaugePlots] = {}
    teeth: list[TeethPlot] = []


class NoteRequest(BaseModel):
    """The body of a request to add a note."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)
    text: str = Field(min_length=1, max_length=MAX_TEXT_CHARACTERS)


class AcknowledgeRequest(BaseModel):
    """`up_to` is the number of the newest alarm that the operator has seen."""

    model_config = ConfigDict(extra="forbid")
    up_to: int | None = None
