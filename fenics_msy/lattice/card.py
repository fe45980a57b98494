"""Lattice cards: all that the rest of the package knows about a lattice."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from ..errors import InputError, suggest
from ..files import read_text
from ..problem.schema import Fraction, Positive, Section

Polynomial = Annotated[tuple[float, ...], Field(min_length=1)]


def polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    """Horner's rule for numbers, arrays and UFL expressions alike."""
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


class Geometry(Section):
    eta: Polynomial
    alpha_numerator: Polynomial
    alpha_denominator: Polynomial


class Stiffness(Section):
    q_bulk: Positive
    q_shear: Positive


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

    def shape_parameters(self, density: Any) -> tuple[Any, Any]:
        """The level set's alpha and eta at a density."""
        eta = polynomial(self.geometry.eta, density)
        numerator = polynomial(self.geometry.alpha_numerator, eta)
        return numerator / polynomial(self.geometry.alpha_denominator, eta), eta


def load_card(name: str) -> Card:
    """A card of the package by its name, or any card by the path of its .toml file."""
    shipped = {path.stem: path for path in (Path(__file__).parent / "cards").glob("*.toml")}
    if name.lower() not in shipped and not name.lower().endswith(".toml"):
        raise InputError(f"lattice.card: '{name}' is unknown; {suggest(name, shipped)}")
    path = shipped.get(name.lower(), Path(name))
    try:
        return Card.model_validate(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"lattice.card: {path} is not valid TOML: {error}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        raise InputError(f"lattice.card: {path}: {key}: {fault['msg']}") from None
