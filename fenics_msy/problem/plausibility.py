"""Values that are valid, and that can hardly be meant. Most come from a wrong unit."""

from .materials import TYPICAL
from .problem import Problem
from .units import DENSITY, LENGTH, STRESS, unit_size

# In SI units: from a hair to a ship, and from a gel to diamond.
_SIZES, _MODULI = (1e-4, 100.0), (1e4, 1.5e12)
_DENSITIES = 1.0, 25e3
_LEAST_YIELD_STRAIN = 1e-5
_THICKNESSES = 1e-5, 100.0


def implausible(problem: Problem, extent: float) -> list[str]:
    """Warnings, for a domain of this size."""
    material, units, warnings = problem.material, problem.units, []
    if material.name and units is None and material.youngs_modulus == 1:
        warnings.append(
            f"With no [units], '{material.name}' has a Young's modulus of 1, as in the "
            "paper. Add [units] for its real modulus."
        )
    if not _LEAST_YIELD_STRAIN < (strain := material.yield_strength / material.youngs_modulus) <= 1:
        warnings.append(
            f"The yield strength is {strain:.3g} times Young's modulus, which no material has. "
            "Check that both are in the same unit."
        )
    warnings += _doubt_layers(problem)
    if units is None:
        return warnings
    if material.name == "pc":
        warnings.append(
            "'pc' is the paper's pyrolytic carbon, with a modulus of 62 GPa. For polycarbonate, "
            "which is some 25 times softer, state youngs_modulus and yield_strength."
        )
    if material.name in TYPICAL:
        printed = "Printed parts vary with the machine. "
        caveat = printed if TYPICAL[material.name].is_printed else ""
        warnings.append(
            f"The values of '{material.name}' are typical ones. "
            f"{caveat}For a part that matters, state your own."
        )
    density = (material.density or 0) / unit_size("kg/m^3", DENSITY, units, "units")
    if density and not _DENSITIES[0] < density < _DENSITIES[1]:
        warnings.append(
            f"The density is {density:.3g} kg/m\N{SUPERSCRIPT THREE}, which no material has. "
            'Give it with its unit, as in "1.24 g/cm^3".'
        )
    metres, pascals = (
        1 / unit_size(*unit, units, "units") for unit in (("m", LENGTH), ("Pa", STRESS))
    )
    share = problem.domain.thickness / extent
    if not _SIZES[0] < extent * metres < _SIZES[1]:
        warnings.append(
            f"The part is {extent * metres:.3g} m across. If that is wrong, check [units] and "
            "domain.mesh_unit."
        )
    elif problem.dimension == 2 and not _THICKNESSES[0] < share < _THICKNESSES[1]:
        warnings.append(f"The part is {share:.3g} times as thick as it is long. Check the units.")
    if not _MODULI[0] < (modulus := material.youngs_modulus * pascals) < _MODULI[1]:
        warnings.append(
            f"Young's modulus is {modulus / 1e9:.3g} GPa, which no material has. A plain number is "
            f"in {units.force}/{units.length}\N{SUPERSCRIPT TWO}."
        )
    return warnings


def _doubt_layers(problem: Problem) -> list[str]:
    process, material = problem.process, problem.material
    typical = TYPICAL.get(material.name or "")
    has_layers = process.has_layers if process else typical and typical.is_printed
    if has_layers and material.layer_strength is None:
        return [
            "The material is taken as equally strong in all directions, but printed parts are "
            "weaker across their layers. State material.layer_strength and process.build."
        ]
    if material.layer_strength and not (process and process.build):
        taken = (
            "the part is taken to lie flat on the bed, where its layers cost no strength"
            if problem.dimension == 2
            else "material.layer_strength holds in every direction"
        )
        return [f"With no process.build, {taken}."]
    return []
