"""Checks that involve more than one key.

They read the raw TOML and skip values of the wrong type. Their errors can therefore be shown
together with all other errors, and not only after those are corrected.
"""

import re
from collections.abc import Iterator

from bench_config.common.errors import suggest
from bench_config.schema.channels import RootGauge, TorqueSensor
from bench_config.schema.factors import GEAR_FACTORS, PAIR_FACTORS
from bench_config.schema.gears import GEAR_NAMES
from bench_config.schema.materials import built_in_materials
from bench_config.schema.programme import with_stage_torque
from bench_config.validation.messages import as_toml
from bench_config.validation.raw_toml import Table, entries, number, table
from bench_config.validation.simulation import simulation_errors
from bench_config.validation.wiring import wiring_errors

_CHANNEL_NAME = re.compile(r"[^\W\d_][\w-]{0,62}")


def cross_check_errors(bench: Table) -> Iterator[str]:
    """Yield one line for each error."""
    for check in (_gears, _factors, _channels, _gauges, _programme, _limits, _analysis, _loop):
        yield from check(bench)
    yield from wiring_errors(bench)
    yield from simulation_errors(bench)


def _of_kind(bench: Table, kind: str) -> dict[str, Table]:
    channels = entries(bench, "channels")
    return {name: channel for name, channel in channels.items() if channel.get("kind") == kind}


def _gears(bench: Table) -> Iterator[str]:
    known = [*table(bench, "materials"), *built_in_materials()]
    for name in GEAR_NAMES:
        gear = table(bench, "gears", name)
        material = gear.get("material")
        if isinstance(material, str) and material not in known:
            yield (
                f"gears.{name}.material is {as_toml(material)}, which is neither built in nor "
                f"defined under [materials]; {suggest(material, known)}"
            )
        if "web_width_mm" in gear and "rim_thickness_mm" not in gear:
            yield f"gears.{name}.web_width_mm also needs rim_thickness_mm"
    gears = table(bench, "gears")
    oil = {"viscosity_40c_mm2_s": 220} | table(bench, "lubricant")
    if number(oil, "viscosity_100c_mm2_s") >= number(oil, "viscosity_40c_mm2_s") > 0:
        yield "lubricant.viscosity_100c_mm2_s must be below the viscosity at 40 °C"
    if gears.get("double_helical") is True and not gears.get("helix_angle_deg"):
        yield "gears.double_helical is true, but gears.helix_angle_deg is 0"


def _factors(bench: Table) -> Iterator[str]:
    tables = [(("gears",), PAIR_FACTORS), *((("gears", name), GEAR_FACTORS) for name in GEAR_NAMES)]
    for path, known in tables:
        given = table(bench, *path, "factors")
        by_symbol = {factor.symbol.replace("_", "").lower(): key for key, factor in known.items()}
        for key in given:
            where, value = ".".join([*path, "factors", key]), number(given, key)
            if key not in known:
                symbol = key.lower().replace("_", "").replace("beta", "β").replace("alpha", "α")
                yield f"{where} is not a known factor; {suggest(by_symbol.get(symbol, key), known)}"
            elif value < (0 if known[key].may_be_zero else 1e-6) or value > 1e4:
                yield f"{where} is {value:g}; it must be positive and at most 10000"


def _channels(bench: Table) -> Iterator[str]:
    for name in table(bench, "channels"):
        if not _CHANNEL_NAME.fullmatch(name):
            yield (
                f"channels.{as_toml(name)} is not a valid name; start with a letter, and use "
                "at most 63 letters, digits, _ and -"
            )
    for kind in ("torque", "angle", "speed"):
        if len(names := _of_kind(bench, kind)) > 1:
            yield f'channels {" and ".join(names)} are all of kind "{kind}"; keep only one'
    gauges = _of_kind(bench, "root_strain")
    faults, devices = table(bench, "simulation").get("faults"), table(bench, "devices")
    for i, fault in enumerate(faults if isinstance(faults, list) else [], 1):
        if isinstance(device := table(fault).get("device"), str) and device not in devices:
            key = f"simulation.faults[{i}].device"
            yield f"{key} is {as_toml(device)}, which is not under [devices]"
    for name in table(bench, "simulation", "gauges"):
        if name not in gauges:
            yield f"simulation.gauges.{name} is not a root gauge; {suggest(name, gauges)}"


def _gauges(bench: Table) -> Iterator[str]:
    for name, gauge in _of_kind(bench, "root_strain").items():
        gear_name = str(gauge.get("gear", "pinion"))
        gear = table(bench, "gears", gear_name)
        tooth, teeth = number(gauge, "tooth"), number(gear, "teeth")
        if tooth > teeth > 0:
            yield f"channels.{name}.tooth is {tooth:g}, but the {gear_name} has {teeth:g} teeth"
        position, half = number(gauge, "face_position_mm"), number(gear, "face_width_mm") / 2
        if abs(position) > half > 0:
            yield (
                f"channels.{name}.face_position_mm is {position:g}, outside the face of the "
                f"{gear_name}; it is measured from the middle and must be within ±{half:g}"
            )


def _programme(bench: Table) -> Iterator[str]:
    programme, limits = table(bench, "programme"), table(bench, "limits")
    listed = programme.get("steps")
    steps = [table(step) for step in listed] if isinstance(listed, list) else []
    by_key = {f"programme.steps[{i}]": step for i, step in enumerate(steps, 1)}
    for i, (where, step) in enumerate(by_key.items(), 1):
        ends = step.keys() & {"duration_s", "revolutions"}
        if len(ends) == 2:
            yield f"{where} has both duration_s and revolutions; keep one"
        if step.keys() >= {"torque_nm", "fzg_stage"}:
            yield f"{where} has both torque_nm and fzg_stage; keep one"
        if not ends and i < len(steps):
            yield f"{where} never ends, but another step follows; add duration_s or revolutions"
    for where, level in {"programme": programme, **by_key}.items():
        for key in ("torque_nm", "speed_rpm"):
            value, limit = number(with_stage_torque(level), key), number(limits, f"max_{key}")
            if value >= limit > 0:
                yield f"{where}.{key} is {value:g}; it must be below limits.max_{key} = {limit:g}"
        for name, encoder in _of_kind(bench, "angle").items():
            needed = number(level, "speed_rpm") / 60 * 4
            if 0 < number(encoder, "sample_rate_hz") < needed:
                yield (
                    f"channels.{name}.sample_rate_hz is too low to count the revolutions at "
                    f"{where}.speed_rpm; it must be at least {needed:g}"
                )


def _limits(bench: Table) -> Iterator[str]:
    for key, kind, model, range_key in (
        ("max_torque_nm", "torque", TorqueSensor, "range_nm"),
        ("max_strain_um_m", "root_strain", RootGauge, "range_um_m"),
    ):
        limit = number(table(bench, "limits"), key)
        for name, channel in _of_kind(bench, kind).items():
            span = number({range_key: model.model_fields[range_key].default} | channel, range_key)
            if limit >= span > 0:
                yield (
                    f"limits.{key} is {limit:g}, which channels.{name} cannot measure: "
                    f"its {range_key} is {span:g}"
                )


def _analysis(bench: Table) -> Iterator[str]:
    settings = table(bench, "analysis")
    if settings.get("mean_stress") == "sensitivity" and "mean_stress_sensitivity" not in settings:
        yield 'analysis.mean_stress is "sensitivity", but mean_stress_sensitivity is missing'
    for key in ("root_curve", "flank_curve"):
        if not (curve := table(settings, key)):
            continue
        if ("knee_stress_mpa" in curve) == ("intercept" in curve):
            yield f"analysis.{key} needs either knee_stress_mpa or the intercept of a fit"
        elif "intercept" in curve:
            if "scatter" not in curve and curve.get("failure_probability") != 0.5:
                yield f"analysis.{key}.scatter is missing; only a 50 % curve needs none"
        elif "scatter" in curve:
            yield f"analysis.{key}.scatter has no effect with knee_stress_mpa; remove it"
        if settings.get("miner_rule") == "two_slope" and "slope_below_knee" not in curve:
            yield f'analysis.{key}.slope_below_knee is missing; the rule "two_slope" needs it'
    flank = table(settings, "flank_curve")
    if flank.get("reference") in ("local", "gauge"):
        yield 'analysis.flank_curve.reference must be "nominal": the contact stress is calculated'
    if abs(number(flank, "stress_ratio")) > 0:
        yield "analysis.flank_curve.stress_ratio must be 0: a flank is loaded from zero"


def _loop(bench: Table) -> Iterator[str]:
    pinion, wheel = (number(table(bench, "gears", name), "teeth") for name in GEAR_NAMES)
    loop = table(bench, "loop")
    parts = {"clutch": table(loop, "clutch")}
    for kind in ("shafts", "hubs", "parts"):
        parts |= {f"{kind}.{name}": part for name, part in entries(loop, kind).items()}
    for where, part in parts.items():
        if part and abs(pinion - wheel) > 0 and "turns_with" not in part:
            yield f'loop.{where}.turns_with is missing; choose "pinion" or "wheel" (torques differ)'
