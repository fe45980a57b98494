"""Lattice cards: all that the rest of the package knows about a lattice."""

import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import tomlkit
from pydantic import Field, ValidationError

from ..errors import InputError, suggest
from ..files import read_text, write_text
from ..problem.schema import Fraction, Positive, Section
from .family import BUILT_IN, announce_family
from .widths import Widths

# The fits leave pinholes at density 1. From here up the material is solid.
SOLID_FROM = 0.97
Polynomial = Annotated[tuple[float, ...], Field(min_length=1)]


def polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    """Horner's rule for numbers, arrays and UFL expressions alike."""
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


class Geometry(Section):
    family: str = "triangle"
    eta: Polynomial
    alpha_numerator: Polynomial
    alpha_denominator: Polynomial

    def shape_parameters(self, density: Any) -> tuple[Any, Any]:
        """The level set's alpha and eta at a density."""
        eta = polynomial(self.eta, density)
        return polynomial(self.alpha_numerator, eta) / polynomial(self.alpha_denominator, eta), eta


class Stiffness(Section):
    q_bulk: Positive
    q_shear: Positive
    # For shear across the plane. 1 is Hashin and Shtrikman's bound, which good lattices come near.
    q_transverse: Positive = 1.0


class Strength(Section):
    yield_factor: Polynomial
    buckling_tension: Polynomial
    buckling_compression: Polynomial
    buckling_biaxial: Polynomial


class Card(Section):
    version: Literal[1]
    density_range: tuple[Fraction, Fraction]
    geometry: Geometry
    stiffness: Stiffness
    strength: Strength
    # Those of its cell. The file of a solid one says `dimension = 3`.
    dimensions: ClassVar[int] = 2
    # The paper's eta_max: denser infill is pushed to solid.
    solid_above: ClassVar[float] = 0.9

    @property
    def widths(self) -> Widths:
        """Those of its bars and holes. Each kind of lattice measures its own."""
        raise NotImplementedError

    @property
    def yield_pressure(self) -> tuple[float, ...] | None:
        """The fit of the pressure at which it yields, if that is a limit of its own."""
        return None

    def shape_parameters(self, density: Any) -> tuple[Any, Any]:
        return self.geometry.shape_parameters(density)

    def with_family(self, moved: Callable[[str], str]) -> Self:
        """The card with the path of its family's file changed."""
        if self.geometry.family in BUILT_IN:
            return self
        geometry = self.geometry.model_copy(update={"family": moved(self.geometry.family)})
        return self.model_copy(update={"geometry": geometry})


def _read_tables(name: str) -> tuple[Path, dict[str, Any]]:
    shipped = {path.stem: path for path in (Path(__file__).parent / "cards").glob("*.toml")}
    if name.lower() not in shipped and not name.lower().endswith(".toml"):
        raise InputError.at("lattice.card", f"'{name}' is unknown; {suggest(name, shipped)}")
    path = shipped.get(name.lower(), Path(name))
    try:
        return path, tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError.at("lattice.card", f"{path} is not valid TOML: {error}") from None


def is_solid_card(name: str) -> bool:
    return _read_tables(name)[1].get("dimension") == 3


def read_card[C: Card](kind: type[C], name: str) -> C:
    """By the name of one of the package's, or by the path of a .toml file."""
    path, tables = _read_tables(name)
    if kind.dimensions == 2 and is_solid_card(name):
        raise InputError.at(
            "lattice.card",
            f"'{name}' has a solid cell, and this part is flat; name a flat card, or set "
            "domain.solid = true",
        )
    try:
        card = kind.model_validate(tables)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        raise InputError.at("lattice.card", f"{path}: {key}: {fault['msg']}") from None
    densities = np.linspace(*card.density_range, 100)
    for law, fit in card.strength:
        if not np.all(polynomial(fit, densities) > 0):
            raise InputError.at(
                "lattice.card", f"{path}: strength.{law} is not positive on density_range"
            )
    card = card.with_family(lambda family: os.path.abspath(path.parent / family))
    # Any rank may be the first to run it, so it is announced before they can.
    announce_family(card.geometry.family)
    return card


def save_card(card: Card, path: Path, comment: str) -> None:
    card = card.with_family(lambda family: os.path.relpath(family, path.parent))
    order = "# Polynomials are listed from the constant term upwards."
    write_text(path, f"# {comment}\n{order}\n{tomlkit.dumps(card.model_dump(mode='json'))}")
