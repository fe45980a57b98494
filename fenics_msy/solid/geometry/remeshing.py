"""Well-shaped triangles of a given size for a surface, by Mmg."""

import os
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import igl
import numpy as np

from ...errors import GeometryError, MsyError
from ...mesh.vectors import norm, normalize
from .cutting import Field, shorten_edges, split_edges, subdivide
from .faces import SHARP
from .surface import Surface

_PROGRAM = "mmgs_O3"
# The most ratio between the lengths of neighbouring edges.
GRADATION = 1.7
# In seconds: what a run may take, and for each triangle. That is a hundred times the usual.
_PATIENCE, _PATIENCE_BY_TRIANGLE = 60, 5e-3
_SWEEPS = 12
# In degrees: the fold from which Mmg finds a ridge by itself, if it is told the others.
_FOLDED_BACK = 120
# In sizes, the longest edge that Mmg is given. The largest size is sought at this many points.
_LONGEST, _SAMPLED = 1.6, 2000


@cache
def _find_program() -> str:
    """A program of its own cannot take the job down with it, as a library could."""
    package = find_spec("mmgpy")
    folders = [str(Path(package.origin).with_name("bin"))] if package and package.origin else []
    if found := which(_PROGRAM, path=os.pathsep.join([*folders, *os.get_exec_path()])):
        return found
    raise MsyError(f"Mmg's program {_PROGRAM} is missing; install it with: pip install mmgpy")


def remesh(
    surface: Surface,
    sizes: Field,
    *,
    smallest: float,
    tolerance: float,
    is_kept: Field | None = None,
    smooth: tuple[int, float] | None = None,
) -> Surface:
    """Within `tolerance` of it. Its corners stay, and the borders between its tags.

    So do the lines and the lone points that `is_kept` marks. The triangles of one tag may be
    `smooth` however they fold, and then have a tolerance of their own.
    """
    surface, wanted = _sample_sizes(surface, sizes)
    low, scale = surface.bounds[0], 1 / surface.extent
    kept = is_kept(surface.points) if is_kept else np.zeros(len(surface.points), bool)
    lines = surface.edges[kept[surface.edges].all(axis=1)]
    lone = np.setdiff1d(np.flatnonzero(kept), lines)
    wanted = np.maximum(wanted, smallest) * scale
    blocks = {
        "Vertices": np.pad((surface.points - low) * scale, ((0, 0), (0, 1))),
        "Triangles": np.column_stack([surface.triangles + 1, surface.tags + 1]),
        "Edges": np.pad(lines + 1, ((0, 0), (0, 1)), constant_values=1),
        "RequiredVertices": lone[:, None] + 1,
    }
    if smooth:
        ridges, corners = _find_ridges(surface, surface.tags != smooth[0])
        blocks["Edges"] = np.vstack([np.pad(ridges + 1, ((0, 0), (0, 1))), blocks["Edges"]])
        blocks |= {"Ridges": np.arange(len(ridges))[:, None] + 1, "Corners": corners[:, None] + 1}
    options = {"hmin": smallest * scale, "hmax": 1.01 * wanted.max(), "hausd": tolerance * scale}
    options |= {"hgrad": GRADATION, "ar": np.degrees(SHARP)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write(folder / "in.mesh", blocks)
        _write(folder / "in.sol", {"SolAtVertices": wanted[:, None]})
        if smooth:
            options["ar"] = _FOLDED_BACK
            limits = " ".join(f"{options[key]:.9g}" for key in ("hmin", "hmax"))
            local = f"{smooth[0] + 1} Triangles {limits} {smooth[1] * scale:.9g}"
            (folder / "in.mmgs").write_text(f"Parameters\n1\n{local}\n")
        words = [word for key, value in options.items() for word in (f"-{key}", f"{value:.9g}")]
        command = [_find_program(), "in.mesh", "out.mesh", "-v", "-1", *words]
        seconds = _PATIENCE + _PATIENCE_BY_TRIANGLE * len(surface)
        try:
            subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=seconds)
        except subprocess.SubprocessError:
            raise GeometryError("Mmg could not mesh the surface") from None
        text = (folder / "out.mesh").read_text()
    points, triangles = _read(text, "Vertices")[:, :3], _read(text, "Triangles").astype(int) - 1
    return Surface(points / scale + low, triangles[:, :3], triangles[:, 3])


def _find_ridges(surface: Surface, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sharp edges of the marked triangles, and the points where those fork, end or kink."""
    ridges = surface.edges[(np.abs(surface.folds) > SHARP) & marked[surface.wings].any(axis=1)]
    along = normalize(np.subtract(*surface.points[ridges.T]))
    kinks = np.zeros_like(surface.points)
    np.add.at(kinks, ridges, np.stack([along, -along], axis=1))
    counts = np.bincount(ridges.ravel(), minlength=len(kinks))
    return ridges, np.flatnonzero((counts > 2) | (norm(kinks) > 2 * np.sin(SHARP / 2)))


def _sample_sizes(surface: Surface, sizes: Field) -> tuple[Surface, np.ndarray]:
    """The surface with enough points to show the sizes, and the size at each."""
    wanted = np.empty(0)

    def is_long(its: Surface) -> np.ndarray:
        nonlocal wanted
        # New points come last.
        wanted = np.append(wanted, sizes(its.points[len(wanted) :]))
        return its.edge_lengths > _LONGEST * wanted[its.edges].min(axis=1)

    some = surface.points[:: len(surface.points) // _SAMPLED + 1]
    return shorten_edges(subdivide(surface, float(sizes(some).max())), is_long), wanted


def remove_slivers(surface: Surface, least: float) -> Surface:
    """Without the edges and the heights below `least` that Mmg keeps between sharp edges."""
    for _ in range(_SWEEPS):
        surface = _split_caps(surface, least)
        if not (short := int((surface.edge_lengths < least).sum())):
            break
        # The library collapses the shortest edges first, and each takes two triangles along.
        count = len(surface) - 2 * max(short // 2, 1)
        points, triangles, births, _ = igl.decimate(surface.points, surface.triangles, count)
        # It gives up on a surface that is pinched at an edge, which no later step accepts either.
        if not len(triangles):
            break
        surface = Surface(points, triangles, surface.tags[births])
    return surface


def _split_caps(surface: Surface, least: float) -> Surface:
    """A flat triangle that has no short edge gets one, from its apex to its base."""
    lengths = surface.edge_lengths[surface.sides]
    heights, shortest = 2 * surface.areas / lengths.max(axis=1).clip(1e-300), lengths.min(axis=1)
    is_cap = (heights < np.where(shortest > 2 * least, least, least / 4)) & (shortest >= least)
    rows, bases = np.flatnonzero(is_cap), lengths[is_cap].argmax(axis=1)
    start, end, apex = (surface.corners[rows, (bases + n) % 3] for n in range(3))
    along = normalize(end - start)
    feet = start + along * ((apex - start) * along).sum(axis=1, keepdims=True)
    edges, first = np.unique(surface.sides[rows, bases], return_index=True)
    return split_edges(surface, edges, feet[first])


def _write(path: Path, blocks: dict[str, np.ndarray]) -> None:
    """In the Medit format. meshio knows neither its sizes nor its required points."""
    with path.open("w") as file:
        file.write("MeshVersionFormatted 2\nDimension 3\n")
        for name, rows in blocks.items():
            if len(rows):
                file.write(f"{name}\n{len(rows)}\n" + ("1 1\n" if name == "SolAtVertices" else ""))
                file.write(("%.15g " * rows.shape[1] + "\n") * len(rows) % tuple(rows.flat))
        file.write("End\n")


def _read(text: str, name: str) -> np.ndarray:
    count, rest = text.split(f"\n{name}\n", 1)[1].split(maxsplit=1)
    return np.array(rest.split(maxsplit=4 * int(count))[:-1], float).reshape(-1, 4)
