"""run.h5: each channel of all segments as one array, for plain HDF5 readers."""

from collections.abc import Mapping
from pathlib import Path

import h5py

from bench_config.common.file_retry import RETRY_TIMEOUT_S
from daq.storage import layout
from daq.storage.durable import publish
from daq.storage.segment_writer import open_to_write

Spans = Mapping[str, tuple[int, int]]
_DRAFT_NAME = "run.draft"


def write_index(
    folder: Path,
    header: layout.RunHeader,
    segments: Mapping[str, Spans],
    timeout_s: float = RETRY_TIMEOUT_S,
) -> None:
    """Replace the index. `segments` gives each file's first sample and length by channel."""
    draft = folder / _DRAFT_NAME
    with open_to_write(draft, "w", libver=layout.FILE_SETTINGS["libver"]) as file:
        header.write(file)
        for number, (name, channel) in enumerate(header.channels.items()):
            ranges = {f: spans[name] for f, spans in segments.items() if spans[name][1]}
            whole = h5py.VirtualLayout((max(map(sum, ranges.values()), default=0),), "<i4")
            for segment, (first, length) in ranges.items():
                source = h5py.VirtualSource(segment, f"channels/{name}", (length,))
                whole[first : first + length] = source
            dataset = file.require_group("channels").create_virtual_dataset(
                name, whole, fillvalue=layout.MISSING
            )
            layout.describe_channel(dataset, channel, number)
    publish(draft, folder / layout.INDEX_NAME, timeout_s)


def index_is_stale(folder: Path) -> bool:
    """Whether the newest index could not replace the old one."""
    return (folder / _DRAFT_NAME).exists()
