"""Checks of the wiring between channels and devices, made on the raw TOML."""

import re
from collections.abc import Iterator
from importlib.metadata import entry_points

from bench_config.common import units
from bench_config.common.errors import suggest
from bench_config.schema.devices import DRIVERS
from bench_config.validation.messages import as_toml
from bench_config.validation.raw_toml import Table, entries, number, table

PLUGIN_GROUP = "gearbench.drivers"
_NI_INPUT = {"angle": r"[\w-]+/_?ctr\d+", "": r"[\w-]+/ai\d+"}
_NI_TERMINAL = r"((/?[\w-]+/)?[A-Za-z]+\d+)?"
_NI_SCALE_KEY = {"torque": "sensitivity_mv_v", "vibration": "sensitivity_mv_g", "speed": "scale"}


def wiring_errors(bench: Table) -> Iterator[str]:
    """Yield one line for each error."""
    devices, used = entries(bench, "devices"), dict[tuple[str, str], str]()
    for name, device in devices.items():
        yield from _device(f"devices.{name}", device)
    if len(chassis := [n for n, d in devices.items() if d.get("driver") == "nidaqmx"]) > 1:
        yield f"devices {' and '.join(chassis)} are all NI-DAQmx; use one entry for all modules"
    for name, channel in entries(bench, "channels").items():
        where, device_name = f"channels.{name}", channel.get("device")
        if number(channel, "scale") == 0:
            yield f"{where}.scale is 0, so every reading would be the same"
        if not isinstance(device_name, str) or not device_name:
            continue
        if device_name not in devices:
            advice = suggest(device_name, devices) if devices else f"add [devices.{device_name}]"
            given = as_toml(device_name)
            yield f"{where}.device is {given}, which is not under [devices]; {advice}"
            continue
        input_name = str(channel.get("input") or channel.get("kind"))
        if (other := used.setdefault((device_name, input_name), name)) != name:
            yield f"{where} and channels.{other} are both on {device_name}'s input {input_name}"
        yield from _input(where, channel, input_name, devices[device_name])


def _device(where: str, device: Table) -> Iterator[str]:
    driver, unit = device.get("driver"), device.get("torque_unit")
    if isinstance(driver, str) and (driver not in DRIVERS or driver == "other"):
        known = [*[*DRIVERS][:-1], *entry_points(group=PLUGIN_GROUP).names]
        # A stored run must stay readable where its plug-in is not installed.
        if driver not in known and device.keys() - {"driver", "options"}:
            yield f"{where}.driver is {as_toml(driver)}; {suggest(driver, known)}"
    if device.get("watchdog") and not device.get("stop_line"):
        yield f"{where}.watchdog also needs stop_line, the drive enable output"
    if device.get("stop_line") and device.get("stop_line") == device.get("heartbeat_line"):
        yield f"{where}.heartbeat_line is the same as stop_line; use a separate line"
    if isinstance(unit, str) and getattr(units.conversion(unit), "unit", "") != units.TORQUE:
        advice = suggest(unit, units.spellings(units.TORQUE))
        yield f"{where}.torque_unit is {as_toml(unit)}; {advice}"
    if isinstance(pattern := device.get("pattern"), str) and _groups(pattern) is None:
        yield f"{where}.pattern is not a valid regular expression"
    if not all(str(device.get(key, "")).isascii() for key in ("request", "terminator", "example")):
        yield f"{where}: request, terminator and example must be ASCII"


def _groups(pattern: str) -> list[str] | None:
    try:
        return list(re.compile(pattern).groupindex)
    except (re.error, RecursionError, OverflowError):
        return None


def _input(where: str, channel: Table, input_name: str, device: Table) -> Iterator[str]:
    driver, kind = str(device.get("driver")), str(channel.get("kind"))
    if driver == "nidaqmx":
        if not re.fullmatch(_NI_INPUT.get(kind, _NI_INPUT[""]), input_name):
            example = "cDAQ1Mod4/ctr0" if kind == "angle" else "cDAQ1Mod1/ai0"
            yield f'{where}.input must name one NI input, such as "{example}"'
        for key in ("a_terminal", "b_terminal", "z_terminal"):
            if not re.fullmatch(_NI_TERMINAL, str(channel.get(key, ""))):
                yield f'{where}.{key} must name one NI terminal, such as "PFI0"'
        if (scale_key := _NI_SCALE_KEY.get(kind)) and not channel.keys() & {scale_key, "scale"}:
            yield f"{where}.{scale_key} is missing; an NI input needs it, or a scale per volt"
        return
    available = {
        "magtrol": ["torque", "speed"],
        "dyn200": ["torque", "speed"],
        "gsv": [str(i) for i in range(1, 17)],
        "modbus": list(table(device, "registers")),
        "line": _groups(str(device.get("pattern", ""))),
    }.get(driver)
    if available is not None and input_name not in available:
        advice = suggest(input_name, available) if available else "the device defines no inputs"
        yield f"{where}.input is {as_toml(input_name)}, which its device does not have; {advice}"
    if driver in DRIVERS and kind in ("root_strain", "vibration", "angle"):
        yield f"{where} is too fast for a serial sensor; connect it to an NI device"
