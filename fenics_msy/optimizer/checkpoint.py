"""The whole state of a run, stored so that any number of ranks can go on from it."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import JsonValue

from ..errors import InputError
from ..files import read_arrays, write_arrays
from ..lattice.card import Card
from ..lattice.skin import Skin, skin_thicknesses
from ..loading.layout import Layout
from ..prediction.model import Key
from ..problem.problem import Problem

Identity = dict[str, JsonValue]
FORMAT_VERSION = 1
FILE_NAME = "checkpoint.npz"
# What release 0.1 knew of a card.
_LAWS: Any = {"density_range": True, "stiffness": {"q_bulk", "q_shear"}, "strength": True}
# The identities of release 0.1 lack these. Its runs go on as they began: on a mesh that does not
# follow the boxes, and with every free edge repelling material.
_SIZE, _PLACES, _DEFAULTS = (
    "the mesh's size",
    "the place of the supports, loads and regions",
    "defaults",
)


@dataclass(eq=False)
class Record:
    """The part of the state that is the same on every rank."""

    history: list[dict[str, float]] = field(default_factory=list)
    first_excesses: dict[str, float] = field(default_factory=dict)
    # The miss and the objective of the best design so far at the last beta.
    best: list[float] | None = None
    finished: bool = False
    from_design: bool = False
    # The planned iterations that were left out. None in a run of release 0.1, which keeps them.
    skipped: int | None = None
    # By the key of a failure, its worst cost over its cut-off when it was last solved for.
    nearness: dict[str, float] = field(default_factory=dict)


@dataclass(eq=False)
class Checkpoint:
    """`cells` has a row for each cell: its variables, the best ones, and MMA's memory."""

    identity: Identity
    record: Record
    cells: np.ndarray
    multipliers: np.ndarray
    modes: dict[Key, np.ndarray]

    def save(self, path: Path) -> None:
        header = {"identity": self.identity, "record": vars(self.record), "modes": list(self.modes)}
        arrays = {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            "cells": self.cells,
            "multipliers": self.multipliers,
        }
        arrays |= {f"modes_{n}": modes for n, modes in enumerate(self.modes.values())}
        write_arrays(path, arrays, FORMAT_VERSION)

    @classmethod
    def load(cls, path: Path) -> "Checkpoint":
        arrays = read_arrays(path, FORMAT_VERSION)
        try:
            header = json.loads(arrays["header"].tobytes())
            modes = {Key(*key): arrays[f"modes_{n}"] for n, key in enumerate(header["modes"])}
            stored, record = header["identity"], Record(**header["record"])
            return cls(stored, record, arrays["cells"], arrays["multipliers"], modes)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}: is no checkpoint; start afresh with --overwrite") from None

    @property
    def has_first_defaults(self) -> bool:
        return _DEFAULTS not in self.identity

    def check(self, identity: Identity, path: Path) -> None:
        """Refuses the checkpoint of another problem."""
        stored = {key: identity[key] for key in (_SIZE, _PLACES)} | self.identity
        changes = [
            f"{key} was {stored.get(key, 'not set')} and is now {identity.get(key, 'not set')}"
            for key in sorted({*stored, *identity})
            if stored.get(key) != identity.get(key)
        ]
        if changes:
            raise InputError(
                f"cannot resume from {path}, since the problem changed: {'; '.join(changes)}. "
                "Undo the change, or begin a new run from the old design with --start"
            )


def identity_of(
    problem: Problem, layout: Layout, card: Card, forms: dict[str, float], first_defaults: bool
) -> Identity:
    """All that steers the optimizer, by dotted key. Defaults are left out, so keys can be added."""
    ignored = {
        "title": True,
        "verification": True,
        "domain": {"mesh", "max_cells"},
        "optimizer": {"checkpoint_every"},
        "lattice": {"card", "coating", "coating_thickness", "shift", "rotation"},
    }
    if not (problem.lattice.min_bar or problem.lattice.min_hole):
        ignored["lattice"] = True
    settings = problem.model_dump(mode="json", exclude=ignored, exclude_defaults=True)  # type: ignore[arg-type]
    grid = layout.grid
    acting = [layout.fixed(), layout.solid, layout.void, *(load.edges for load in layout.loads)]
    acting.append(layout.robin_edges(problem))
    settings[_PLACES] = _digest(b"|".join(array.astype(np.int64).tobytes() for array in acting))
    settings[_SIZE] = f"{grid.extent:.6g}"
    if not first_defaults:
        settings[_DEFAULTS] = 2
    if Skin.of(problem, layout, card).exposure.any() and not first_defaults:
        settings["the skin"] = f"{skin_thicknesses(problem.lattice, card).mean():.6g}"
    places = np.rint(grid.points / grid.extent * 1e6 + 0.123).astype(np.int64)
    settings["the mesh"] = _digest(places.tobytes() + grid.cells.astype(np.int64).tobytes())
    settings["the lattice card"] = _digest(card.model_dump_json(include=_LAWS).encode())
    return _flattened({**settings, "forms": forms})


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:10]


def _flattened(node: Any, key: str = "") -> Identity:
    if isinstance(node, list) and node and isinstance(node[0], dict):
        node = dict(enumerate(node, 1))
    if not isinstance(node, dict):
        return {key: node}
    parts = (_flattened(value, f"{key}.{name}".lstrip(".")) for name, value in node.items())
    return {name: value for part in parts for name, value in part.items()}
