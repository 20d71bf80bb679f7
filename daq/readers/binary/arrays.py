"""Files of plain arrays: NumPy, MATLAB and HDF5. Units and rates are found by their usual names."""

import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from bench_config.common import units
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import MAX_UNPACKED_BYTES, FileContent, Signal, rate_from_step

_RATES = ("samplerate", "sampleratehz", "samplingrate", "samplingfrequency", "fs", "rate", "ratehz")
_STEPS = ("dt", "deltat", "wfincrement", "sampleinterval")
_STEP_UNITS = (*(f"{step}unit" for step in _STEPS), "timeunit")
_SCALES, _OFFSETS = ("scale", "scalefactor"), ("offset", "addoffset")
_DATA_NAMES, _MAX_DEPTH = ("values", "data", "value"), 20
_MATLAB_HEADER_BYTES, _MATLAB_COMPRESSED = 128, 15
_MAX_CHUNK_BYTES = MAX_UNPACKED_BYTES / 8
_Metadata = Mapping[str, Any]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _metadata(*tables: Mapping[str, Any]) -> dict[str, Any]:
    """The scalar values by their simplified names. A later table overrides an earlier one."""
    found = {}
    for name, value in (item for table in tables for item in table.items()):
        if np.size(value) == 1 and not isinstance(value, dict):
            scalar = np.ravel(value)[0]
            found[_key(name)] = decode(scalar) if isinstance(scalar, bytes) else scalar
    return found


def _number(meta: _Metadata, names: tuple[str, ...], default: float = math.nan) -> float:
    return float(next((meta[n] for n in names if isinstance(meta.get(n), np.number)), default))


def _add_array(
    content: FileContent, place: str, shape: Sequence[int], get: Callable[..., Any], meta: _Metadata
) -> None:
    """Add a vector, or each column of a matrix along its longer side. `get` takes an index."""
    group, name = re.findall(r"^(?:([^([]*)/)?(.*)", place, re.DOTALL)[0]  # a unit may contain /
    if name in _DATA_NAMES and group:
        group, _, name = group.rpartition("/")
    name, unit = str(meta.get("channelname", name)), str(meta.get("unit", meta.get("units", "")))
    step_unit = next((meta[key] for key in _STEP_UNITS if key in meta), None)
    rate_hz = rate_from_step(1 / (_number(meta, _RATES) or math.nan))
    rate_hz = rate_from_step(_number(meta, _STEPS), step_unit) if math.isnan(rate_hz) else rate_hz
    scale, offset = _number(meta, _SCALES, 1), _number(meta, _OFFSETS, 0)
    missing = _number(meta, ("missingvalue", "fillvalue"))
    content.simulated |= _number(meta, ("simulated",), 0) == 1
    if len(shape) > 2:
        content.notes.append(f"{place} has {len(shape)} dimensions, and is left out")
    if not 0 < len(shape) <= 2 or max(shape) < 2:
        return
    count, unit = min(shape) if len(shape) == 2 else 1, unit or units.split_unit(name)[1]

    def read(column: int, start: int, end: int) -> Any:
        index = (slice(start, end), column)[: len(shape)]
        values = get(index if shape[0] == max(shape) else index[::-1])
        unscaled = (scale, offset) == (1, 0) and math.isnan(missing)
        return values if unscaled else np.where(values == missing, np.nan, values * scale + offset)

    for column in range(count):
        label = name if count == 1 else f"{name}_{column + 1}"
        content.add(Signal(label, max(shape), partial(read, column), unit, rate_hz, group))


def read_numpy(path: Path, content: FileContent) -> None:
    """Read a .npy file. Nothing is unpickled."""
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        (shape, by_column, dtype), offset = read(file), file.tell()
    if dtype.hasobject or not (dtype.names or dtype.kind in "iufb"):
        raise InputError(f"contains {dtype} and no real numbers; save an array of real numbers")
    present = (path.stat().st_size - offset) // dtype.itemsize
    if len(shape) == 1 or (len(shape) == 2 and not by_column and shape[0] >= shape[1]):
        rows = content.readable_length("it", present // max(math.prod(shape[1:]), 1), shape[0])
        shape = (rows, *shape[1:])
    elif present < math.prod(shape):
        raise InputError("is cut off, and its columns are stored one after the other")

    def get(field: str, index: Any) -> Any:
        """The file is mapped only during the call, so that it does not stay in memory."""
        values = np.memmap(path, dtype, "r", offset, shape, "F" if by_column else "C")[index]
        return np.array(values[field] if field else values)

    for name in dtype.names or ():
        if dtype[name].kind in "iufb":
            _add_array(content, name, shape, partial(get, name), {})
    if not dtype.names:
        _add_array(content, path.stem if len(shape) == 1 else "column", shape, partial(get, ""), {})


def read_matlab(path: Path, content: FileContent) -> None:
    """Read a MATLAB file of version 7 or older, which can only be loaded completely."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        _check_matlab_size(file, path.stat().st_size)
    variables = loadmat(path, appendmat=False, simplify_cells=True)
    _add_struct(content, "", {k: v for k, v in variables.items() if not k.startswith("__")}, {})


def _check_matlab_size(file: BinaryIO, size: int) -> None:
    order, unpacked = "<u4" if file.read(_MATLAB_HEADER_BYTES)[-2:] == b"IM" else ">u4", 0
    while len(tag := file.read(8)) == 8:
        (kind, length), start = np.frombuffer(tag, order).tolist(), file.tell()
        if kind == _MATLAB_COMPRESSED:
            tag = zlib.decompressobj().decompress(file.read(1000), 8)
        if (unpacked := unpacked + int(np.frombuffer(tag, order)[1])) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e9:g} GB"
            raise InputError(f"unpacks to more than the limit of {limit}; save it with -v7.3")
        file.seek(start + length)
    if file.tell() > size:
        raise InputError("is cut off; a MATLAB file of this version can only be read completely")


def _add_struct(content: FileContent, place: str, fields: _Metadata, inherited: _Metadata) -> None:
    meta = _metadata(inherited, fields)
    for name, value in fields.items():
        inner = f"{place}/{name}".lstrip("/")
        if isinstance(value, dict) and inner.count("/") < _MAX_DEPTH:
            _add_struct(content, inner, value, meta)
        elif isinstance(value, list):
            structs = {f"{name}_{n}": v for n, v in enumerate(value, 1) if isinstance(v, dict)}
            _add_struct(content, place, structs, meta)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufb":
            _add_array(content, inner, value.shape, value.__getitem__, _for_variable(meta, name))


def _for_variable(meta: _Metadata, name: str) -> dict[str, Any]:
    """The metadata that apply to a variable. Another one named scale or offset may be anything."""
    name, keys = _key(name), [*_RATES, *_STEPS, *_STEP_UNITS, "simulated"]
    keys += [] if name in ("t", "time", "zeit") else ["unit", "units", "channelname"]
    found = {key: meta[key] for key in keys if key in meta}
    unit = meta.get(f"{name}unit", meta.get(f"{name}units"))
    return found if unit is None else found | {"unit": unit}


def read_hdf5(path: Path, content: FileContent) -> None:
    """A dataset's attributes may give its unit, rate, scale, offset and missing value."""
    file = content.cleanup.enter_context(h5py.File(path, "r", locking=False))
    for data, inherited in _datasets(file, {}, 1):
        place, name = data.name.lstrip("/"), data.name.rpartition("/")[2]
        meta = _for_variable(inherited, name)
        scaling = {k: v for k, v in _metadata(data.parent.attrs).items() if k in _SCALES + _OFFSETS}
        if name in _DATA_NAMES:
            meta |= scaling
        elif scaling:
            content.notes.append(f"the {', '.join(scaling)} of its group is not applied to {place}")
        meta |= _metadata(data.attrs)
        if data.chunks and math.prod(data.chunks) * data.dtype.itemsize > _MAX_CHUNK_BYTES:
            raise InputError(f"{place} has chunks over the limit of {_MAX_CHUNK_BYTES / 1e6:g} MB")
        if data.dtype.kind in "iufb":
            _add_dataset(content, place, data, meta)
        for field in data.dtype.names or ():
            if data.dtype[field].kind in "iufb":
                get = data.fields(field).__getitem__
                _add_array(content, f"{place}/{field}", data.shape, get, meta)


def _datasets(group: h5py.Group, meta: _Metadata, depth: int) -> Iterator[tuple[Any, _Metadata]]:
    """Each dataset with the metadata of its groups. Soft and external links are not followed."""
    items = {n: group[n] for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)}
    scalars = {n: _scalar(item) for n, item in items.items() if isinstance(item, h5py.Dataset)}
    meta = {**meta, **_metadata(group.attrs, {n: v for n, v in scalars.items() if v is not None})}
    for name, item in items.items():
        if isinstance(item, h5py.Dataset) and scalars[name] is None:
            yield item, meta
        elif isinstance(item, h5py.Group) and name[0] != "#" and depth < _MAX_DEPTH:
            yield from _datasets(item, meta, depth + 1)


def _scalar(data: h5py.Dataset) -> Any:
    """The value of a dataset that is a single value or a MATLAB text, or else None."""
    if data.attrs.get("MATLAB_class") == b"char":
        return "".join(map(chr, data[()].ravel()[:200])) if data.size < 10_000 else ""
    return data[()] if data.size == 1 and data.nbytes < 10_000 else None


def _add_dataset(content: FileContent, place: str, data: h5py.Dataset, meta: _Metadata) -> None:
    """An attribute of a matrix may have one value for each column."""
    count = min(data.shape) if data.ndim == 2 else 0
    lists = {key: np.ravel(v) for key, v in data.attrs.items() if np.size(v) == count > 1}

    def get(column: int, index: Any) -> Any:
        return data[(column, *index) if data.shape[0] < data.shape[1] else (*index, column)]

    for i in range(count if lists else 0):
        own = {**meta, **_metadata({key: values[i] for key, values in lists.items()})}
        _add_array(content, f"{place}_{i + 1}", (max(data.shape),), partial(get, i), own)
    if not lists:
        _add_array(content, place, data.shape or (), data.__getitem__, meta)
