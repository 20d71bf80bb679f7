"""Figures of the finite-element tooth, the path of contact and the crack growth."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from calc_core.contact.path import ContactPath
from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth
from calc_core.fe.outline import points_along
from calc_core.fe.result import FiniteElementTooth
from calc_core.fracture.prediction import CrackPrediction
from gearbench.presentation.common.plot_style import INK, colour, legend_below, panels


def figures_of(result: FiniteElementTooth | CrackPrediction) -> dict[str, Figure]:
    """The figures of a result of `finite_element_tooth` or `predict_crack`, by name."""
    if isinstance(result, CrackPrediction):
        from gearbench.presentation.campaign.figures import crack_growth

        limits = [result.constants[f"{key}_mpa_sqrt_m"] for key in ("threshold", "toughness")]
        return {"growth": crack_growth(result.life, *limits)}
    teeth, gauges = result.tooth_models.items(), result.gauge_models
    figures = {f"{name}_fillet": fillet(tooth, gauges, result.torque_nm) for name, tooth in teeth}
    return figures | ({"gauges": predicted_readings(result)} if gauges else {})


def fillet(tooth: MeshingTooth, gauges: Mapping[str, GaugeModel], torque_nm: float) -> Figure:
    """The stress field, and the stress along the fillet with the gauges of this gear."""
    figure, (picture, curve) = panels(2, 3.0)
    field, stress, model = tooth.field(torque_nm), tooth.fillet_stress(torque_nm), tooth.model
    module = model.tooth.module_mm
    limit = max(stress.fe_root_stress_mpa, -stress.fe_coast_side_stress_mpa)
    mesh = Triangulation(field.points_mm[:, 0], field.points_mm[:, 1], field.triangles)
    shading = picture.tripcolor(mesh, field.stress_mpa, shading="gouraud", cmap="RdBu_r")
    shading.set(clim=(-limit, limit), rasterized=True)
    picture.triplot(mesh, color="#00000040", lw=0.15, rasterized=True)
    direction = np.array([math.cos(field.load_angle), math.sin(field.load_angle)])
    tail = tuple(field.load_point_mm + module * direction)
    picture.annotate("", field.load_point_mm, tail, arrowprops={"arrowstyle": "-|>", "color": INK})
    bottom = model.tooth.root_radius_mm - 1.3 * module
    top = model.tooth.tip_radius_mm + 0.3 * module
    picture.set(xlim=(-2.2 * module, 2.2 * module), ylim=(bottom, top), aspect=1)
    picture.set(title="Principal stress in MPa", xlabel="mm", ylabel="mm")
    picture.grid(visible=False)
    figure.colorbar(shading, ax=picture, shrink=0.8)

    curve.plot(model.places_mm, stress.loaded_side_mpa, color=INK, label="loaded side")
    curve.plot(
        model.places_mm, -stress.coast_side_mpa, ":", color=INK, label="coast side, compression"
    )
    curve.set(title="Along the fillet", ylabel="stress in MPa", ylim=(0, None))
    curve.set_xlabel("mm from the 30° tangent towards the tip")
    _mark_gauges(picture, curve, {k: g for k, g in gauges.items() if g.tooth.name == tooth.name})
    legend_below(figure, curve)
    return figure


def _mark_gauges(picture: Axes, curve: Axes, gauges: Mapping[str, GaugeModel]) -> None:
    places: dict[tuple[float, float, bool], list[str]] = {}
    for name, gauge in gauges.items():
        places.setdefault((gauge.place_mm, gauge.grid_length_mm, gauge.coast), []).append(name)
    for number, ((place, length, coast), names) in enumerate(places.items()):
        side, under = gauges[names[0]].tooth.model.side, place + length * np.linspace(-0.5, 0.5, 9)
        x, y = points_along(side.points, under + side.tangent_30_mm).T
        picture.plot(-x if coast else x, y, color=colour(number + 2), lw=3, solid_capstyle="butt")
        label = ", ".join(names)
        curve.axvspan(under[0], under[-1], color=colour(number + 2), alpha=0.25, lw=0, label=label)


def predicted_readings(result: FiniteElementTooth) -> Figure:
    """The predicted reading of each gauge during one engagement."""
    figure, (axes,) = panels(1, 2.5)
    for number, (name, each) in enumerate(result.gauges.items()):
        dashes = (4, 1.5 * number) if number else ()
        axes.plot(each.angle_deg, each.strain_um_m, dashes=dashes, color=colour(number), label=name)
    axes.set(xlabel="gear angle from first contact in degrees", ylabel="strain in µm/m")
    legend_below(figure, axes)
    return figure


def path_of_contact(path: ContactPath) -> Figure:
    """Load share, pressure, sliding, temperature and film from the pinion's root to its tip."""
    figure, axes = panels(6, 1.75)
    curves = (
        ("Load share", path.load_share),
        ("Hertz pressure in MPa", path.contact.pressure_mpa),
        ("Sliding speed in m/s", path.sliding_m_s),
        ("Depth of the max. shear stress in mm", path.contact.shear_depth_mm),
        ("Flash temperature in K", path.flash_temperature_k),
        ("Film ratio λ", path.film_ratio),
    )
    for each, (title, values) in zip(axes, curves, strict=True):
        each.plot(path.distances_mm, values)
        each.set(title=title, ylim=(min(0, 1.1 * np.nanmin(values)), 1.15 * np.nanmax(values)))
        for letter, place in path.marks_mm.items():
            each.axvline(place, color="#999999", lw=0.5)
            each.annotate(f" {letter}", (place, 0.02), xycoords=each.get_xaxis_transform())
        each.grid(visible=False, axis="x")
    for each in axes[-2:]:
        each.set_xlabel("mm along the path, from the pinion's root")
    return figure


def transmission_error(path: ContactPath) -> Figure:
    """Stiffness and static transmission error over two mesh cycles, and its harmonics."""
    figure, (cycle, harmonics) = panels(2, 2.2)
    mesh, stiffness = path.mesh, cycle.twinx()
    phases = np.append(mesh.phases, mesh.phases + 1)
    cycle.plot(phases, np.tile(mesh.transmission_error_um, 2), label="transmission error")
    cycle.set(xlabel="mesh cycles", ylabel="µm", ylim=(0, 1.15 * mesh.transmission_error_um.max()))
    two_cycles = np.tile(mesh.stiffness_n_mm_um, 2)
    stiffness.plot(phases, two_cycles, "--", color=colour(1), label="mesh stiffness")
    stiffness.set(ylabel="N/(mm·µm)", ylim=(0, 1.5 * mesh.stiffness_n_mm_um.max()))
    stiffness.grid(visible=False)
    stiffness.spines.right.set_visible(True)
    harmonics.bar(np.arange(1, len(mesh.harmonics_um) + 1), mesh.harmonics_um, width=0.5)
    harmonics.set(xlabel="multiple of the mesh frequency", ylabel="amplitude in µm")
    legend_below(figure, cycle, stiffness)
    return figure
