"""From a design's indicator to what a printer or a mill can make of it, and gradients back."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array, diags_array

from ...loading.layout import Adjoint, ProcessFilter
from ...problem.schema import SIDES, Process
from ..domain.cubes import CubeGrid
from .layers import Layers, mark_bases

# In radians: how much steeper than it must be a design is, so that carving it shaves little off.
_STEEPER = np.radians(9)
_SUPPORTERS = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]], float)
# Langelaar's smooth maximum is a root of a sum of powers, which is exact where all are a half.
_POWER = 40.0
_ROOT = _POWER - np.log2(_SUPPORTERS.sum())
_MOST_SUPPORT = _SUPPORTERS.sum() ** (1 / _ROOT)
# The share by which the smooth minimum of two equal values is less than they are.
_ROUNDING = 0.01
# Of the weights with which a mill's smooth maximum and minimum average.
_SHARPNESS = 12.0


def build_filter(grid: CubeGrid, process: Process) -> ProcessFilter | None:
    if process.tool_sides:
        return partial(_fill_shadows, grid, [SIDES[side] for side in process.tool_sides])
    if process.up and process.most_lean:
        return _Printer(grid, np.array(process.up), process.most_lean - _STEEPER)
    return None


class _Printer:
    """Langelaar's filter: layer by layer, a cell keeps no more material than it rests on."""

    def __init__(self, grid: CubeGrid, up: np.ndarray, lean: float) -> None:
        layers = Layers.over(grid.counts, grid.sides, up, lean)
        nodes, cubes = layers.list_nodes(), np.ravel_multi_index(grid.indices.T, grid.counts)
        spread = _interpolate(nodes, tuple(grid.counts))[:, cubes]
        covered = spread.sum(axis=1)
        self._spread = diags_array(1 / np.maximum(covered, 1 / 2)) @ spread
        self._collect = _interpolate(layers.locate(grid.indices), layers.shape)
        # Cubes that are far from material have been left out, and are no outside.
        is_inside = (covered > 1 / 2) | grid.surface.contains((nodes + 1 / 2) * grid.sides)
        self._bases = mark_bases(is_inside.reshape(layers.shape), 1)

    def __call__(self, indicator: np.ndarray) -> tuple[np.ndarray, Adjoint]:
        wanted = (self._spread @ indicator).reshape(self._bases.shape)
        printed, support, by_wanted, by_support, by_sum = np.zeros((5, *wanted.shape))
        for layer, is_base in enumerate(self._bases):
            below = printed[layer - 1] if layer else np.zeros(is_base.shape)
            sums = _add_supporters(below**_POWER) + 1e-250
            support[layer] = np.where(is_base, _MOST_SUPPORT, sums ** (1 / _ROOT))
            by_sum[layer] = np.where(is_base, 0, support[layer] / (_ROOT * sums))
            printed[layer], by_wanted[layer], by_support[layer] = _take_less(
                wanted[layer], support[layer]
            )
        made, by_own, by_collected = _take_less(indicator, self._collect @ support.ravel())

        def adjoint(gradient: np.ndarray) -> np.ndarray:
            pulls = (self._collect.T @ (gradient * by_collected)).reshape(wanted.shape)
            by_printed = np.zeros(wanted.shape)
            for layer in range(len(wanted) - 1, 0, -1):
                pull = (pulls[layer] + by_printed[layer] * by_support[layer]) * by_sum[layer]
                slopes = _POWER * printed[layer - 1] ** (_POWER - 1)
                by_printed[layer - 1] = slopes * _add_supporters(pull)
            return gradient * by_own + self._spread.T @ (by_printed * by_wanted).ravel()

        return made, adjoint


def _add_supporters(layer: np.ndarray) -> np.ndarray:
    return ndimage.correlate(layer, _SUPPORTERS, mode="constant")


def _take_less(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A smooth minimum that is 0 where either is, and its slopes by both."""
    rounding = 2 * _ROUNDING**2
    root = np.sqrt((first - second) ** 2 + 2 * rounding * first * second + 1e-30)
    by_first = (1 - (first - second + rounding * second) / root) / 2
    by_second = (1 - (second - first + rounding * first) / root) / 2
    return np.maximum(first + second - root, 0) / 2, by_first, by_second


def _interpolate(places: np.ndarray, shape: tuple[int, ...]) -> csr_array:
    """By place, the trilinear weights of a grid's nodes. Beyond the grid they fade."""
    corners = np.floor(places).astype(int)[:, None] + np.indices((2, 2, 2)).reshape(3, -1).T
    weights = (1 - np.abs(places[:, None] - corners)).prod(axis=2)
    kept = np.nonzero((weights > 1e-9) & ((corners >= 0) & (corners < shape)).all(axis=2))
    columns = np.ravel_multi_index(corners[kept].T, shape)
    return csr_array((weights[kept], (kept[0], columns)), (len(places), int(np.prod(shape))))


def _fill_shadows(
    grid: CubeGrid, sides: Sequence[tuple[float, ...]], indicator: np.ndarray
) -> tuple[np.ndarray, Adjoint]:
    """A cell stays solid if there is material between it and the tool, from every side."""
    cubes, wanted = tuple(grid.indices.T), np.zeros(grid.counts)
    wanted[cubes] = indicator
    weights = np.exp(_SHARPNESS * wanted)
    totals = np.array([_add_up(weights, side) for side in sides])
    shadows = np.array([_add_up(weights * wanted, side) for side in sides]) / totals
    shares = np.exp(-_SHARPNESS * shadows)
    shares /= shares.sum(axis=0)
    made = (shares * shadows).sum(axis=0)

    def adjoint(gradient: np.ndarray) -> np.ndarray:
        by_made, by_wanted = np.zeros((2, *wanted.shape))
        by_made[cubes] = gradient
        pulls = by_made * shares * (1 - _SHARPNESS * (shadows - made)) / totals
        for side, pull, shadow in zip(sides, pulls, shadows, strict=True):
            behind = tuple(-its for its in side)
            by_wanted += (1 + _SHARPNESS * wanted) * _add_up(pull, behind)
            by_wanted -= _SHARPNESS * _add_up(pull * shadow, behind)
        return (weights * by_wanted)[cubes]

    return made[cubes].clip(0, 1), adjoint


def view_from(values: np.ndarray, side: tuple[float, ...]) -> np.ndarray:
    """A view whose first index runs from that side into the part."""
    axis = int(np.abs(side).argmax())
    return np.moveaxis(values, axis, 0)[:: -int(side[axis])]


def _add_up(values: np.ndarray, side: tuple[float, ...]) -> np.ndarray:
    sums = np.empty_like(values)
    np.cumsum(view_from(values, side), axis=0, out=view_from(sums, side))
    return sums
