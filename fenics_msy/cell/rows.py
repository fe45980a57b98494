"""What is known of a computed cell, in the form in which a sweep stores it."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Row(BaseModel):
    model_config = ConfigDict(frozen=True, serialize_by_alias=True, validate_by_name=True)

    def plain(self) -> dict[str, Any]:
        """As JSON has it, with only what was computed."""
        return self.model_dump(mode="json", exclude_unset=True)


class CellRow(Row):
    """A value is 0 if it was not computed. A buckling limit is None if the cell has none."""

    # The density that was asked for.
    density: float = 0.0
    # Lattice, solid, apart, or unresolved if the walls are too thin to mesh.
    state: str = ""
    alpha: float = 0.0
    eta: float = 0.0
    volume_fraction: float = 0.0
    bulk_modulus: float = 0.0
    shear_modulus: float = 0.0
    transverse_shear_modulus: float = 0.0
    youngs_modulus: float = 0.0
    bulk_bound: float = 0.0
    shear_bound: float = 0.0
    anisotropy: float = 0.0
    yield_factor: float = 0.0
    stiffness: tuple[tuple[float, ...], ...] = ()
    buckling_tension: float | None = None
    buckling_compression: float | None = None
    buckling_biaxial: float | None = None
    buckling_shear: float | None = None
    # Of a solid cell alone.
    c44: float = 0.0
    zener: float = 0.0
    # The tensor's distance from the nearest one with a cube's symmetry, over its size.
    asymmetry: float = 0.0
    yield_hydrostatic: float = 0.0
    yield_along_edge: float = 0.0
    buckling_hydrostatic: float | None = None
    buckling_biaxial_tension: float | None = None
    buckling_drawing: float | None = None
    buckling_upsetting: float | None = None

    def having(self, **more: float | str | None) -> "CellRow":
        return CellRow.model_validate(self.plain() | more)


class BestCells(Row):
    """The strongest and the stiffest cell of one volume. Either is None if all fall apart."""

    density: float
    strongest: CellRow | None = Field(alias="yield")
    stiffest: CellRow | None = Field(alias="stiffness")

    def of(self, objective: str) -> CellRow | None:
        return self.strongest if objective == "yield" else self.stiffest


class SweepSettings(Row):
    family: str
    level_set: str = Field(alias="level set")
    grid: int
    densities: tuple[float, ...] = Field(alias="list of densities")
