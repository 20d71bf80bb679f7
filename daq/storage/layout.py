"""Names and constants of the run format, and the header that every segment repeats."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bench_config.common.errors import InputError
from daq.blocks import Channel

FORMAT_VERSION = 2
INDEX_NAME = "run.h5"
MISSING = np.iinfo(np.int32).min
CHUNK_S = 0.5
# Readable by HDF5 1.10. No 4 KiB page holds two objects, so an interrupted write damages only one.
FILE_SETTINGS: dict[str, Any] = {
    "libver": ("v110", "v110"),
    "alignment_threshold": 1,
    "alignment_interval": 4096,
    "meta_block_size": 0,
}
GAP_ROW = np.dtype(
    [("channel", "<u2"), ("first_sample", "<i8"), ("samples", "<i8"), ("cause", "S80")]
)
END_ROW = np.dtype([("time_s", "<f8"), ("alarm", "u1"), ("reason", "S32"), ("message", "S400")])
REMARK_ROW = np.dtype([("time_s", "<f8"), ("text", "S400")])
EVENT_ROW = np.dtype([("time_s", "<f8"), ("level", "S8"), ("key", "S32"), ("text", "S400")])
PAUSED = "paused"  # the cause of a gap between two recordings starts with this
FAILED_GAUGE = "failed gauge"  # an event's key is this, followed by the channel's number
TABLES = {"gaps": GAP_ROW, "end": END_ROW, "remarks": REMARK_ROW}
_CHUNK = [("channel", "u1"), ("first_sample", "<i8"), ("samples", "<i4")]
_STATISTICS = [(name, "<f4") for name in ("minimum", "maximum", "mean", "deviation")]
THINNING_TABLES = {
    "statistics": np.dtype([*_CHUNK, ("valid", "<i4"), ("clipped", "<i4"), *_STATISTICS]),
    "snapshots": np.dtype(_CHUNK),
}
_SEGMENT_NAME = re.compile(r"segment_(\d{6})\.h5")


def segment_name(number: int) -> str:
    """The file name of a segment. Numbers start at 1."""
    return f"segment_{number:06d}.h5"


def segment_paths(folder: Path) -> dict[int, Path]:
    """The segments in a folder, by number and in order."""
    matches = ((_SEGMENT_NAME.fullmatch(path.name), path) for path in sorted(folder.iterdir()))
    return {int(match[1]): path for match, path in matches if match}


def to_text(stored: bytes) -> str:
    """Decode a fixed-size text field, which may have been cut inside a character."""
    return stored.decode("utf-8", "ignore")


@dataclass(frozen=True)
class RunHeader:
    """The description of a run that is known at its start."""

    bench_text: str
    specimen: str
    started_utc: str
    software_version: str
    simulated: bool
    channels: Mapping[str, Channel]
    calibration_json: str = "{}"
    source: str = ""
    thinned: tuple[str, ...] = ()
    format_version: int = field(default=FORMAT_VERSION, compare=False)  # as read; never written

    @property
    def storage(self) -> str:
        """Endurance storage keeps only snapshots of the `thinned` channels."""
        return "endurance" if self.thinned else "full"

    def write(self, file: h5py.File) -> None:
        """Write everything but the channels, which are described by their datasets' attributes."""
        file.attrs["format"] = "gearbench run"
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["simulated"] = np.uint8(self.simulated)
        for name in ("specimen", "started_utc", "software_version", "source"):
            file.attrs[name] = getattr(self, name)
        file.attrs["thinned"] = " ".join(self.thinned)
        # Datasets, because an attribute holds at most 64 kB.
        file["bench_toml"] = np.bytes_(self.bench_text.encode())
        file["calibration_json"] = np.bytes_(self.calibration_json.encode())

    @classmethod
    def read(cls, file: h5py.File) -> "RunHeader":
        """The header of a segment."""
        attrs = file.attrs
        if (version := int(attrs["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"has format version {version}, and this gearbench reads up to "
                f"{FORMAT_VERSION}; install a newer one"
            )
        datasets = sorted(file["channels"].items(), key=lambda item: item[1].attrs["number"])
        return cls(
            bench_text=file["bench_toml"][()].decode(),
            specimen=attrs["specimen"],
            started_utc=attrs["started_utc"],
            software_version=attrs["software_version"],
            simulated=bool(attrs["simulated"]),
            channels={name: _read_channel(name, dataset.attrs) for name, dataset in datasets},
            calibration_json=file["calibration_json"][()].decode(),
            source=attrs["source"],
            thinned=tuple(attrs.get("thinned", "").split()),
            format_version=version,
        )


def describe_channel(dataset: h5py.Dataset, channel: Channel, number: int) -> None:
    """Add the attributes that a reader needs to convert the stored integers to values."""
    dataset.attrs.update(
        unit=channel.unit,
        scale=channel.resolution,
        sample_rate_hz=channel.rate_hz,
        missing_value=np.int32(MISSING),
        clips_at=[channel.low, channel.high],
        number=number,
    )


def _read_channel(name: str, attrs: Mapping[str, Any]) -> Channel:
    rate, scale, (low, high) = attrs["sample_rate_hz"], attrs["scale"], attrs["clips_at"]
    return Channel(name, attrs["unit"], float(rate), float(scale), float(low), float(high))
