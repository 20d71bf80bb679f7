"""Files of bare arrays: NumPy, MATLAB and HDF5. Unit and rate are taken from the usual names."""

import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bench_config.common import units
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import MAX_UNPACKED_BYTES, FileContent, Signal, per_second, per_step

_RATES = ("samplerate", "sampleratehz", "samplingrate", "samplingfrequency", "fs", "rate", "ratehz")
_STEPS = ("dt", "deltat", "wfincrement", "sampleinterval")
_STEP_UNITS = (*(f"{step}unit" for step in _STEPS), "timeunit")
_SCALING = ("scale", "scalefactor", "offset", "addoffset")
_DATA_NAMES, _DEEPEST = ("values", "data", "value"), 20
_MATLAB_HEADER, _COMPRESSED = 128, 15
About = Mapping[str, Any]


def _about(*tables: Mapping[str, Any]) -> dict[str, Any]:
    """Single values by their bare names; a later table overrides an earlier one."""
    found = {}
    for key, value in (item for table in tables for item in table.items()):
        if np.size(value) == 1 and not isinstance(value, dict):
            single = np.ravel(value)[0]
            found[re.sub(r"[\W_]", "", key.lower())] = (
                decode(single) if isinstance(single, bytes) else single
            )
    return found


def _number(about: About, names: tuple[str, ...], otherwise: float = math.nan) -> float:
    numbers = (about[name] for name in names if isinstance(about.get(name), np.number))
    return float(next(numbers, otherwise))


def _add(
    content: FileContent,
    place: str,
    shape: tuple[int, ...],
    rows: Callable[[Any], Any],
    about: About,
) -> None:
    """A vector, or the columns of a matrix along its longer side. `rows` takes an index."""
    group, name = re.findall(r"^(?:([^([]*)/)?(.*)", place, re.DOTALL)[0]  # a unit may hold a /
    if name in _DATA_NAMES and group:
        group, _, name = group.rpartition("/")
    name, unit = str(about.get("channelname", name)), str(about.get("unit", about.get("units", "")))
    step_unit = next((about[key] for key in _STEP_UNITS if key in about), None)
    rate_hz = per_second(1 / (_number(about, _RATES) or math.nan))
    rate_hz = per_step(_number(about, _STEPS), step_unit) if math.isnan(rate_hz) else rate_hz
    scale, offset = (
        _number(about, ("scale", "scalefactor"), 1),
        _number(about, ("offset", "addoffset"), 0),
    )
    missing = _number(about, ("missingvalue", "fillvalue"))
    content.simulated |= _number(about, ("simulated",), 0) == 1
    if len(shape) > 2:
        content.notes.append(f"{place} has {len(shape)} dimensions, and is left out")
    if not 0 < len(shape) <= 2 or max(shape) < 2:
        return
    count, unit = min(shape) if len(shape) == 2 else 1, unit or units.split_unit(name)[1]

    def column(number: int) -> Callable[[int, int], Any]:
        def read(start: int, end: int) -> Any:
            index = (slice(start, end), number)[: len(shape)]
            values = rows(index if shape[0] == max(shape) else index[::-1])
            plain = (scale, offset) == (1, 0) and math.isnan(missing)
            return values if plain else np.where(values == missing, np.nan, values * scale + offset)

        return read

    for number in range(count):
        own = name if count == 1 else f"{name}_{number + 1}"
        content.add(Signal(own, max(shape), column(number), unit, rate_hz, group))


def fill_from_numpy(path: Path, content: FileContent) -> None:
    """Nothing is unpickled."""
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        (shape, by_column, dtype), offset = read(file), file.tell()
    if dtype.hasobject or not (dtype.names or dtype.kind in "iufb"):
        raise InputError(f"holds {dtype} and no real numbers; save an array of those")
    present = (path.stat().st_size - offset) // dtype.itemsize
    if len(shape) == 1 or (len(shape) == 2 and not by_column and shape[0] >= shape[1]):
        shape = (
            content.cut_off("it", present // max(math.prod(shape[1:]), 1), shape[0]),
            *shape[1:],
        )
    elif present < math.prod(shape):
        raise InputError("is cut off, and its columns lie one after the other")

    def rows(index: Any) -> Any:
        """Mapped only for the moment, so that no more than this stays in memory."""
        return np.array(
            np.memmap(path, dtype, "r", offset, shape, "F" if by_column else "C")[index]
        )

    for name in dtype.names or ():
        if dtype[name].kind in "iufb":
            _add(content, name, shape, lambda index, name=name: rows(index)[name], {})  # type: ignore[misc]
    if not dtype.names:
        _add(content, path.stem if len(shape) == 1 else "column", shape, rows, {})


def fill_from_matlab(path: Path, content: FileContent) -> None:
    """Version 7 and older, which can only be read whole."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        if not _is_whole(file, path.stat().st_size):
            raise InputError("is cut off; a MATLAB file of this version cannot be read in part")
    variables = loadmat(path, appendmat=False, simplify_cells=True)
    _add_struct(content, "", {k: v for k, v in variables.items() if not k.startswith("__")}, {})


def _is_whole(file: Any, size: int) -> bool:
    """Also refuses a file that unpacks beyond the limit."""
    order, unpacked = "<u4" if file.read(_MATLAB_HEADER)[-2:] == b"IM" else ">u4", 0
    while len(tag := file.read(8)) == 8:
        (kind, length), start = np.frombuffer(tag, order).tolist(), file.tell()
        inner = zlib.decompressobj().decompress(file.read(1000), 8) if kind == _COMPRESSED else tag
        unpacked += int(np.frombuffer(inner, order)[1])
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB; save it with"
                " -v7.3"
            )
        file.seek(start + length)
    return bool(file.tell() <= size)


def _add_struct(content: FileContent, place: str, fields: Mapping[str, Any], above: About) -> None:
    about = _about(above, fields)
    for name, value in fields.items():
        own = f"{place}/{name}".lstrip("/")
        if isinstance(value, dict) and own.count("/") < _DEEPEST:
            _add_struct(content, own, value, about)
        elif isinstance(value, list):
            _add_struct(
                content,
                place,
                {f"{name}_{n}": v for n, v in enumerate(value, 1) if isinstance(v, dict)},
                about,
            )
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufb":
            _add(content, own, value.shape, value.__getitem__, _of_variable(about, name))


def _of_variable(about: About, name: str) -> dict[str, Any]:
    """In MATLAB, a variable called scale or offset may be anything, and is not applied."""
    plain, wanted = (
        re.sub(r"[\W_]", "", name.lower()),
        (*_RATES, *_STEPS, *_STEP_UNITS, "simulated"),
    )
    common = () if plain in ("t", "time", "zeit") else ("unit", "units", "channelname")
    own = {key: about[key] for key in (*wanted, *common) if key in about}
    unit = about.get(f"{plain}unit", about.get(f"{plain}units"))
    return own if unit is None else own | {"unit": unit}


def _datasets(
    group: h5py.Group, above: tuple[About, ...]
) -> Iterator[tuple[h5py.Dataset, tuple[About, ...]]]:
    """Each with what its groups say. Links to other places are not followed."""
    hard = {n: group[n] for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)}
    singles = {n: _single(d) for n, d in hard.items() if isinstance(d, h5py.Dataset)}
    above = (*above, dict(group.attrs), {n: v for n, v in singles.items() if v is not None})
    for name, item in hard.items():
        if isinstance(item, h5py.Dataset):
            yield from [(item, above)] * (singles[name] is None)
        elif isinstance(item, h5py.Group) and name[0] != "#" and len(above) < 2 * _DEEPEST:
            yield from _datasets(item, above)


def _single(dataset: h5py.Dataset) -> Any:
    if dataset.attrs.get("MATLAB_class") == b"char":
        return "".join(map(chr, dataset[()].ravel()[:200])) if dataset.size < 10_000 else ""
    return dataset[()] if dataset.size == 1 and dataset.nbytes < 10_000 else None


def _by_column(dataset: h5py.Dataset) -> list[tuple[Callable[[Any], Any], About]]:
    """The columns of a matrix whose attributes have a value for each."""
    count, across = min(dataset.shape), dataset.shape[0] < dataset.shape[1]
    lists = {key: np.ravel(v) for key, v in dataset.attrs.items() if np.size(v) == count > 1}

    def column(number: int) -> Callable[[Any], Any]:
        return lambda index: dataset[(number, *index) if across else (*index, number)]

    numbers = range(count if lists else 0)
    return [(column(n), _about({key: each[n] for key, each in lists.items()})) for n in numbers]


def fill_from_hdf5(path: Path, content: FileContent) -> None:
    """A dataset's attributes may give its unit, rate, scale, offset and missing value."""
    file = content.cleanup.enter_context(h5py.File(path, "r", locking=False))
    for dataset, above in _datasets(file, ()):
        place, kinds = dataset.name.lstrip("/"), dataset.dtype.fields or {}
        name, own = place.rpartition("/")[2], dict(dataset.attrs)
        of_group = {k: v for k, v in _about(dict(dataset.parent.attrs)).items() if k in _SCALING}
        if of_group and name not in _DATA_NAMES:
            content.notes.append(
                f"the {', '.join(of_group)} of its group is not applied to {place}"
            )
        about = _of_variable(_about(*above), name) | (of_group if name in _DATA_NAMES else {})
        about |= _about(own)
        if (
            dataset.chunks
            and math.prod(dataset.chunks) * dataset.dtype.itemsize > MAX_UNPACKED_BYTES / 8
        ):
            raise InputError(
                f"{place} has chunks beyond the limit of {MAX_UNPACKED_BYTES / 8e6:g} MB"
            )
        if dataset.dtype.kind in "iufb" and dataset.ndim == 2 and (each := _by_column(dataset)):
            for number, (read, more) in enumerate(each, 1):
                _add(content, f"{place}_{number}", (max(dataset.shape),), read, {**about, **more})
        elif dataset.dtype.kind in "iufb":
            _add(content, place, dataset.shape or (), dataset.__getitem__, about)
        for name in (name for name in kinds if dataset.dtype[name].kind in "iufb"):
            _add(content, f"{place}/{name}", dataset.shape, dataset.fields(name).__getitem__, about)
