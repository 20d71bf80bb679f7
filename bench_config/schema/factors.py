"""The factors of a gear rating: their keys in a bench file, symbols and units."""

from typing import NamedTuple


class FactorName(NamedTuple):
    """The symbol and unit of a factor, and whether it may be zero."""

    symbol: str
    unit: str = ""
    may_be_zero: bool = False


PAIR_FACTORS = {
    "zone_factor": FactorName("Z_H"),
    "elasticity_factor": FactorName("Z_E", "√MPa"),
    "flank_contact_ratio_factor": FactorName("Z_ε"),
    "flank_helix_factor": FactorName("Z_β"),
    "flank_modification_factor": FactorName("f_ZCa"),
    "root_contact_ratio_factor": FactorName("f_ε"),
    "root_helix_factor": FactorName("Y_β"),
    "deep_tooth_factor": FactorName("Y_DT"),
    "application_factor": FactorName("K_A"),
    "theoretical_stiffness_n_mm_um": FactorName("c'_th", "N/(mm·µm)"),
    "single_stiffness_n_mm_um": FactorName("c'", "N/(mm·µm)"),
    "mesh_stiffness_n_mm_um": FactorName("c_γα", "N/(mm·µm)"),
    "face_stiffness_n_mm_um": FactorName("c_γβ", "N/(mm·µm)"),
    "reduced_mass_kg_mm": FactorName("m_red", "kg/mm"),
    "dynamic_factor": FactorName("K_V"),
    "deflection_misalignment_um": FactorName("f_sh", "µm", may_be_zero=True),
    "manufacturing_misalignment_um": FactorName("f_ma", "µm", may_be_zero=True),
    "initial_misalignment_um": FactorName("F_βx", "µm", may_be_zero=True),
    "effective_misalignment_um": FactorName("F_βy", "µm", may_be_zero=True),
    "flank_face_load_factor": FactorName("K_Hβ"),
    "root_face_load_factor": FactorName("K_Fβ"),
    "flank_transverse_load_factor": FactorName("K_Hα"),
    "root_transverse_load_factor": FactorName("K_Fα"),
    "lubricant_factor": FactorName("Z_L"),
    "velocity_factor": FactorName("Z_V"),
    "flank_roughness_factor": FactorName("Z_R"),
}

GEAR_FACTORS = {
    "form_factor": FactorName("Y_F"),
    "stress_correction_factor": FactorName("Y_S"),
    "rim_factor": FactorName("Y_B"),
    "single_contact_factor": FactorName("Z_B/D"),
    "test_gear_factor": FactorName("Y_ST"),
    "slip_layer_mm": FactorName("ρ'", "mm"),
    "notch_sensitivity_factor": FactorName("Y_δrelT"),
    "static_notch_sensitivity_factor": FactorName("Y_δrelT,stat"),
    "root_roughness_factor": FactorName("Y_RrelT"),
    "root_size_factor": FactorName("Y_X"),
    "work_hardening_factor": FactorName("Z_W"),
    "flank_size_factor": FactorName("Z_X"),
    "root_life_factor": FactorName("Y_NT"),
    "flank_life_factor": FactorName("Z_NT"),
}
