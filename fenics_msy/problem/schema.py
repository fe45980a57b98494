"""The sections of a problem, with their ranges and defaults."""

import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | dict | int) else value


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _mass_as_volume(goal: Any) -> Any:
    return "volume" if goal == "mass" else goal


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _without_degrees(angle: Any) -> Any:
    if not isinstance(angle, str):
        return angle
    return re.sub(r"(?i)\s*(deg|degrees?|\N{DEGREE SIGN})\s*$", "", angle)


def _as_side(name: Any) -> Any:
    name = _lower_case(name)
    if not isinstance(name, str):
        return name
    return f"+{name}" if len(name) == 1 else name.replace("\N{MINUS SIGN}", "-")


def _as_vector(value: Any) -> Any:
    if isinstance(value, str):
        return SIDES.get(_as_side(value), value)
    return [*value, 0] if isinstance(value, list) and len(value) == 2 else value


# The unit vector towards each side of a part.
SIDES = {
    f"{sign}{name}": tuple(sense * float(name == other) + 0.0 for other in "xyz")
    for name in "xyz"
    for sign, sense in (("+", 1), ("-", -1))
}
Word = BeforeValidator(_lower_case)
OneOrMany = BeforeValidator(_as_list)
Name = Annotated[str, BeforeValidator(_as_name)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(gt=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_boolean), Field(ge=1)]
Point = tuple[Number, Number]
# In the plane or in space.
Vector = Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]
Triple = tuple[Number, Number, Number]
FAILURES = ("buckling", "local_buckling", "yield")
StressLimit = Annotated[Positive | Literal["buckling"] | None, Word]

# The module and the function that read a domain, by ending. Each is loaded on demand, since it
# brings its own library.
READERS = {
    ".dxf": ("dxf", "read_dxf"),
    ".svg": ("svg", "read_svg"),
    **dict.fromkeys((".step", ".stp"), ("step", "read_step")),
    ".geo": ("geo", "read_geo"),
    ".msh": ("gmsh_files", "read_msh"),
    **dict.fromkeys((".xdmf", ".xmf"), ("xdmf", "read_xdmf")),
    ".inp": ("abaqus", "read_inp"),
    **dict.fromkeys((".bdf", ".nas", ".dat", ".fem"), ("nastran", "read_nastran")),
}
# The endings that only a solid can have.
SURFACE_FILES = (".stl", ".3mf")


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True
    )


class Units(Section):
    length: str
    force: str = "N"


class Domain(Section):
    shape: Annotated[Literal["l-beam", "rectangle", "box"] | None, Word] = None
    size: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=3)] = (1.0, 1.0)
    leg: Positive | None = None
    # A file, or in Python a DOLFINx mesh or the MeshData of dolfinx.io.gmsh.
    mesh: Any = None
    mesh_unit: str | None = None
    layers: Annotated[tuple[Name, ...], OneOrMany] = ()
    part: Vector | None = None
    tolerance: Positive | None = None
    cell_size: Positive | None = None
    thickness: Positive = 1.0
    braced: bool = False
    solid: bool | None = None
    max_cells: Count = 2_000_000

    @property
    def can_bend(self) -> bool:
        """Whether it has a stated thickness, and nothing holds it in its plane."""
        return "thickness" in self.model_fields_set and not self.braced

    @property
    def is_solid(self) -> bool:
        """Whether it must be taken as a solid, whatever acts on it."""
        ending = Path(self.mesh).suffix.lower() if isinstance(self.mesh, str | Path) else None
        return bool(self.solid) or self.shape == "box" or ending in SURFACE_FILES

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.shape is None) == (self.mesh is None):
            raise ValueError("give either 'shape' or 'mesh'")
        if self.mesh is not None and not (
            isinstance(self.mesh, str | Path)
            or hasattr(getattr(self.mesh, "mesh", self.mesh), "topology")
        ):
            raise ValueError("'mesh' must be the path of a file")
        if (self.shape == "box") != (len(self.size) == 3):
            raise ValueError("a 'box' has three sides in 'size', and a flat shape has two")
        if self.shape == "l-beam" and self.leg is not None and self.leg >= min(self.size):
            raise ValueError("'leg' must be less than both sides in 'size'")
        return self


class Material(Section):
    name: str | None = None
    youngs_modulus: Positive
    poissons_ratio: Annotated[Number, Field(gt=-1, le=0.5)] = 1 / 3
    yield_strength: Positive
    density: Positive | None = None
    layer_strength: Fraction | None = None


class Selection(Section):
    box: tuple[Vector, Vector] | None = None
    circle: tuple[Number, Number, Positive] | None = None
    line: tuple[Vector, Vector] | None = None
    group: Name | None = None
    face: Annotated[tuple[Count, ...], Field(min_length=1), OneOrMany] | None = None
    cylinder: tuple[Triple, Triple, Positive] | None = None

    @property
    def _places(self) -> list[Any]:
        """A box or a cylinder may pick out a part of some faces."""
        narrowed = self.box or self.cylinder
        places = [self.box, self.circle, self.line, self.group, self.cylinder]
        return places if narrowed else [*places, self.face]

    @property
    def _needs_a_place(self) -> bool:
        return True

    @property
    def key(self) -> str | None:
        """The one that says where it is."""
        keys = ("box", "circle", "line", "group", "cylinder", "face", "point", "around", "file")
        return next((key for key in keys if getattr(self, key, None) is not None), None)

    @property
    def dimension(self) -> int | None:
        """That of its coordinates. A name has none."""
        if self.face or self.key in ("cylinder", "file"):
            return 3
        point = (self.box or self.line or [getattr(self, "point", None)])[0]
        return 2 if self.circle else len(point) if point else None

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if not self._needs_a_place <= sum(place is not None for place in self._places) <= 1:
            raise ValueError("give either 'box' or 'group', or one other place such as 'circle'")
        for key in ("box", "line", "cylinder"):
            first, second, *_ = getattr(self, key) or ((0,), (1,))
            if len(first) != len(second):
                raise ValueError(f"the two points of '{key}' must have as many coordinates")
            if first == second and key != "box":
                raise ValueError(f"the two ends of '{key}' must differ")
        return self


class Region(Selection):
    around: Name | None = None
    width: Positive | None = None
    file: str | None = None

    @property
    def _places(self) -> list[Any]:
        return [*super()._places, self.around, self.file]

    @model_validator(mode="after")
    def _check_ring(self) -> Self:
        if (self.around is None and self.face is None) != (self.width is None):
            raise ValueError(f"'{'face' if self.face else 'around'}' and 'width' go together")
        return self


class Support(Selection):
    # In a solid part it is "xyz", unless stated.
    fix: Annotated[
        Literal["x", "y", "z", "xy", "xz", "yz", "xyz", "normal", "pin", "rest"], Word
    ] = "xy"
    # Loose, unless stated.
    fit: Annotated[Literal["loose", "bonded"] | None, Word] = None
    along: Vector | None = None
    out_of_plane: Annotated[Literal["clamped", "hinged", "free"] | None, Word] = None

    @property
    def sideways(self) -> str:
        """How it holds out of the plane. A frictionless wall does not, and neither does a link."""
        return self.out_of_plane or ("free" if self.fix == "rest" or self.along else "clamped")

    @model_validator(mode="after")
    def _check_pin(self) -> Self:
        for key in ("fit", "along"):
            if getattr(self, key) is not None and self.fix != "pin":
                raise ValueError(f"'{key}' belongs to a pin; add fix = \"pin\", or remove it")
        if self.along and not any(self.along):
            raise ValueError("'along' is zero; give the direction of the link")
        return self


class Load(Selection):
    """More kinds come from `registered`."""

    model_config = ConfigDict(extra="allow")
    force: Vector | None = None
    pressure: Number | None = None
    point: Vector | None = None
    at: Vector | None = None
    case: Name = "main"
    # In degrees.
    within: Annotated[Number, Field(ge=0, le=180), BeforeValidator(_without_degrees)] | None = None
    shifts: bool | None = None

    @property
    def _places(self) -> list[Any]:
        return [*super()._places, self.point]

    @property
    def _needs_a_place(self) -> bool:
        """Whether the other kinds do is known only once they are placed."""
        return self.force is not None or self.pressure is not None

    @property
    def sizes(self) -> dict[str, Any]:
        """By the key of each kind that it has."""
        given = {"force": self.force, "pressure": self.pressure, **(self.model_extra or {})}
        return {key: size for key, size in given.items() if size is not None}

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if not self.sizes or None not in (self.force, self.pressure):
            raise ValueError("give either 'force' or 'pressure', or another kind of load")
        if self.at is not None and self.force is None:
            raise ValueError("'at' says where a 'force' acts, and there is none")
        if not any(any(size) if type(size) is tuple else size for size in self.sizes.values()):
            raise ValueError("the load is zero; give it a size or remove it")
        return self


class Mirror(Section):
    x: Number | None = None
    y: Number | None = None
    z: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.x is None and self.y is None and self.z is None:
            raise ValueError("give 'x', 'y' or both, or 'z' too for a solid part")
        return self


class DesignSpace(Section):
    volume_fraction: Fraction | None = None
    shape_radius: Positive | None = None
    infill_radius: Positive | None = None
    min_density: Fraction = 0.15
    max_density: Fraction = 1.0
    infill_only: bool = False
    robin_edges: Annotated[tuple[Selection, ...] | None, OneOrMany] = None
    robin_free_edges: bool = False
    infill_robin: bool = False
    mirror: Mirror | None = None
    extrude: Annotated[Literal["x", "y", "z"] | None, Word] = None
    # Those that are held or loaded, unless stated.
    rings: Annotated[Literal["used", "all", "none"] | None, Word] = None
    ring_width: Positive | None = None

    @property
    def radii(self) -> tuple[float, float]:
        """Of the infill and of the shape, once the part has filled them in."""
        assert self.infill_radius and self.shape_radius
        return self.infill_radius, self.shape_radius

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_density >= self.max_density and self.max_density < 1:
            raise ValueError("'min_density' must be below 'max_density', unless both are 1")
        if self.min_density == 1 and self.infill_only:
            raise ValueError("with 'min_density' = 1, 'infill_only' leaves nothing to design")
        return self


class Goal(Section):
    minimize: Annotated[str | None, BeforeValidator(_mass_as_volume), Word] = None
    maximize: Annotated[tuple[Annotated[str, Word], ...], OneOrMany] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.minimize is None) == (not self.maximize):
            raise ValueError("give either 'minimize' or 'maximize'")
        return self


class Limits(Section):
    """More responses come from `registered`."""

    model_config = ConfigDict(extra="allow")
    compliance: Positive | None = None
    buckling: Positive | None = None
    local_buckling: StressLimit = None
    yield_: StressLimit = Field(default=None, alias="yield")
    local_buckling_safety: Positive = 1.0
    yield_safety: Positive = 1.0

    @property
    def bounds(self) -> dict[str, float]:
        """The limits that are numbers."""
        stated = self.model_dump(exclude={"local_buckling_safety", "yield_safety"})
        return {name: bound for name, bound in stated.items() if isinstance(bound, float)}

    @property
    def tied(self) -> dict[str, float]:
        """The safety factor of each failure that must not come before global buckling."""
        stated = self.model_dump()
        return {name: stated[f"{name}_safety"] for name in FAILURES if stated[name] == "buckling"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in FAILURES[1:]:
            if getattr(self, f"{name}_safety") != 1 and name not in self.tied:
                raise ValueError(f"'{name}_safety' needs {name} = \"buckling\"")
        return self


class Lattice(Section):
    spacing: Positive | None = None
    coating: bool = True
    coating_thickness: Positive = 0.6
    card: str = "yield-optimal"
    min_bar: Positive | None = None
    min_hole: Positive | None = None
    shift: Vector = (0.0, 0.0)
    rotation: Number = 0.0


Side = Annotated[Literal["+x", "-x", "+y", "-y", "+z", "-z"], BeforeValidator(_as_side)]
Overhang = Annotated[Number, Field(ge=15, le=90), BeforeValidator(_without_degrees)]
_PROCESS_KEYS = {
    "build": ("printed", "powder"),
    "overhang": ("printed", "powder"),
    "directions": ("milled",),
    "tool_radius": ("milled", "cut"),
}


class Process(Section):
    kind: Annotated[Literal["printed", "powder", "milled", "cut"], Word]
    build: Annotated[Triple, BeforeValidator(_as_vector)] | None = None
    # In degrees.
    overhang: Overhang | None = None
    directions: Annotated[tuple[Side, ...], Field(min_length=1), OneOrMany] | None = None
    tool_radius: Positive | None = None
    min_wall: Positive | None = None
    min_hole: Positive | None = None

    @property
    def has_layers(self) -> bool:
        return self.kind in ("printed", "powder")

    @property
    def up(self) -> tuple[float, ...] | None:
        """The unit vector of `build`."""
        return (
            tuple(its / math.dist(self.build, (0, 0, 0)) for its in self.build)
            if self.build
            else None
        )

    @property
    def most_lean(self) -> float | None:
        """In radians from the vertical. None if a face may lean as it likes."""
        degrees = self.overhang or (45 if self.kind == "printed" else 90)
        return math.radians(degrees) if degrees < 90 else None

    @property
    def tool_sides(self) -> tuple[str, ...]:
        """Those from which a mill's tool comes."""
        return (
            tuple(dict.fromkeys(self.directions or ("+z", "-z"))) if self.kind == "milled" else ()
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, kinds in _PROCESS_KEYS.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                raise ValueError(f"'{key}' is for a {' or '.join(kinds)} part; remove it")
        if self.build and not any(self.build):
            raise ValueError("'build' is zero; give the way up, as in build = [0, 0, 1]")
        return self


class Analysis(Section):
    stress_points: Annotated[Literal["centre", "gauss", "corners"], Word] = "centre"
    relaxation: Fraction = 0.5
    modes: Annotated[Count, Field(le=50)] = 6
    solver: Annotated[Literal["direct", "iterative"], Word] = "direct"
    eigensolver: Annotated[Literal["default", "slepc"] | None, Word] = None

    def is_iterative(self, by_default: bool) -> bool:
        return self.solver == "iterative" if "solver" in self.model_fields_set else by_default


class Optimizer(Section):
    continuation: Annotated[Literal["default", "paper", "automatic"], Word] = "default"
    iterations: Count | None = None
    beta_start: Annotated[Number, Field(ge=1)] | None = None
    beta_end: Annotated[Number, Field(ge=1, le=1024)] | None = None
    threshold_spread: Annotated[Number, Field(ge=0, lt=0.5)] = 0.01
    move_limit: Fraction | None = None
    indicator_penalty: Annotated[Number, Field(ge=0)] | None = None
    seed: Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)] = 0
    checkpoint_every: Count = 25


class Verification(Section):
    route: Annotated[Literal["contour", "pixel"], Word] = "contour"
    refinement: Annotated[Positive, Field(le=1000)] = 1.0
    modes: Annotated[Count, Field(le=50)] = 4
    rounds: Annotated[Count, Field(le=20)] = 4
    compare_solid: bool = True
    reinforcements: Annotated[int, Field(ge=0, le=200)] = 40
    placements: Annotated[Count, Field(le=100)] = 1
    max_elements: Count = 1_500_000
    nonlinear: bool = False
    imperfection: Annotated[Number, Field(ge=0)] | None = None
    # How many cells of a solid's lattice are analyzed with their real walls.
    wall_cells: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nonlinear and self.route == "pixel":
            raise ValueError("'nonlinear' needs the contour route, whose stresses converge")
        return self
