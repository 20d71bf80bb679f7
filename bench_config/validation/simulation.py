"""Checks of the simulated faults that involve more than one key."""

from collections.abc import Iterator

from bench_config.validation.raw_toml import Table, entries, number, table


def simulation_errors(bench: Table) -> Iterator[str]:
    """Yield one line for each error."""
    settings = table(bench, "simulation")
    gauges = {f"simulation.gauges.{name}": g for name, g in entries(settings, "gauges").items()}
    for owner, faults in {"simulation": settings, **gauges}.items():
        for key in ("spikes", "bursts", "dropouts"):
            for where, events in _listed(faults, owner, key):
                yield from _events(where, events, at_angle=key == "bursts")
    for where, overload in _listed(settings, "simulation", "overloads"):
        gear = str(overload.get("gear", "pinion"))
        tooth, teeth = number(overload, "tooth"), number(table(bench, "gears", gear), "teeth")
        if tooth > teeth > 0:
            yield f"{where}.tooth is {tooth:g}, but the {gear} has {teeth:g} teeth"


def _listed(parent: Table, owner: str, key: str) -> Iterator[tuple[str, Table]]:
    listed = parent.get(key)
    for i, entry in enumerate(listed if isinstance(listed, list) else [], 1):
        if isinstance(entry, dict):
            yield f"{owner}.{key}[{i}]", entry


def _events(where: str, events: Table, *, at_angle: bool) -> Iterator[str]:
    if not (events.get("at_s") or events.get("per_s") or "angle_deg" in events):
        yield f"{where} never occurs; give {'angle_deg, ' * at_angle}at_s or per_s"
    if number(events, "per_s") * number(events, "duration_s") > 1:
        yield f"{where} lasts longer than the mean time between two; lower per_s or duration_s"
    if "rail_um_m" in events and events.get("kind") in ("held", "zero", "missing"):
        yield f'{where}.rail_um_m has no effect; remove it, or set kind = "rail"'
