"""A plate, known by its faces: each lies in one of two planes, or is an upright wall."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...mesh.grid import components
from ...mesh.source import FLATNESS, Frame, counted, place_words
from .step_model import Model

# Depths that differ by less than this share are the same. A wall may lean by as many radians.
_SAME_DEPTH = 1e-3
# A solid is nearly a plate if its other faces have less than this share of its surface, and the
# square of its thickness less than that one. A square plate is then a third as thick as it is wide.
_NEARLY, _THIN = 0.1, 1 / 30
_MOST_NAMED = 4


class Feature(NamedTuple):
    """Faces that hang together, and that a plate would not have. `place` is in millimetres."""

    name: str
    place: np.ndarray
    area: float


class Plate(NamedTuple):
    frame: Frame
    thickness: float
    # Those of its lower side.
    faces: list[int]
    features: list[Feature]
    area: float

    @property
    def is_near(self) -> bool:
        is_thin = self.thickness**2 < _THIN * self.area
        return is_thin and sum(feature.area for feature in self.features) < _NEARLY * self.area

    def describe_features(self, scale: float) -> str:
        features = sorted(self.features, key=lambda feature: -feature.area)
        named = [f"{its.name} at {place_words(scale * its.place, 4)}" for its in features]
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED - 1 :] = [counted(len(named) - _MOST_NAMED + 1, "more feature")]
        return " and ".join(filter(None, (", ".join(named[:-1]), named[-1])))


def fit_plate(model: Model, solids: list[int], thickness: float | None) -> Plate | None:
    """The plate that these solids come nearest to, or None if they have no two flat sides.

    The thinnest way through them counts, unless another has this thickness.
    """
    samples = {face: model.sample(face) for face in model.faces(solids)}
    every = np.vstack(list(samples.values()))
    areas = {face: model.measure_area(face) for face in samples}
    frames: list[Frame] = []
    for face in sorted(areas, key=areas.__getitem__, reverse=True)[:50]:
        plane = Frame.through(samples[face])
        if plane and not any(np.allclose(plane.axes, known.axes) for known in frames):
            frames.append(Frame.facing(plane.axes[2], every))
    depths = [float(np.ptp(every @ frame.axes[2])) for frame in frames]
    slack = 10 * FLATNESS * np.ptp(every, axis=0).max()
    order = np.argsort(np.round(np.divide(depths, slack)), kind="stable").tolist()
    asked = [n for n in order if thickness and abs(depths[n] - thickness) < _SAME_DEPTH * thickness]
    tried = asked or [n for n in order if depths[n] < min(depths) + slack]
    plates = filter(None, (_fit_across(model, frames[n], samples, areas, slack) for n in tried))
    return min(plates, key=lambda its: sum(feature.area for feature in its.features), default=None)


def _fit_across(
    model: Model,
    frame: Frame,
    samples: dict[int, np.ndarray],
    areas: dict[int, float],
    slack: float,
) -> Plate | None:
    normal = frame.axes[2]
    heights = {face: points @ normal for face, points in samples.items()}
    level = {face: float(its.mean()) for face, its in heights.items() if np.ptp(its) < slack}
    by_height = Counter[float]()
    for face, height in level.items():
        by_height[next((h for h in by_height if abs(h - height) < slack), height)] += areas[face]  # type: ignore[assignment]
    if len(by_height) < 2:
        return None
    low, high = sorted(height for height, _ in by_height.most_common(2))
    lower, upper = ([f for f, its in level.items() if abs(its - h) < slack] for h in (low, high))
    others = [
        face
        for face in samples.keys() - {*lower, *upper}
        if face in level or np.abs(model.sample_normals(face) @ normal).max() > _SAME_DEPTH
    ]
    features = []
    for faces in _group(model, sorted(others)):
        points = np.vstack([samples[face] for face in faces])
        spans = (points @ normal - low) / (high - low)
        name = _name({model.get_kind(face) for face in faces}, bool(level.keys() & faces), spans)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        # The middle of a feature that runs around the part would point at nothing.
        if np.ptp(points, axis=0).max() * FLATNESS * 20 > slack:
            middle = points[0]
        features.append(Feature(name, middle, sum(areas[face] for face in faces)))
    if not features:
        every = np.concatenate(list(heights.values()))
        low, high = frame.height, float(every.max())
    return Plate(replace(frame, height=low), high - low, lower, features, sum(areas.values()))


def _group(model: Model, faces: list[int]) -> list[list[int]]:
    """Those that share an edge."""
    owners: dict[int, int] = {}
    pairs = [
        (number, owners.setdefault(edge, number))
        for number, face in enumerate(faces)
        for edge in model.edges([face])
    ]
    groups = defaultdict(list)
    for face, label in zip(
        faces, components(np.reshape(np.array(pairs, int), (-1, 2)).T, len(faces)), strict=True
    ):
        groups[label].append(face)
    return list(groups.values())


def _name(kinds: set[str], has_floor: bool, spans: np.ndarray) -> str:
    """`spans` are the heights of its points, from 0 on the lower side to 1 on the upper."""
    reached = int(spans.min() < _SAME_DEPTH) + int(spans.max() > 1 - _SAME_DEPTH)
    if np.abs(spans - 0.5).max() > 0.5 + _SAME_DEPTH:
        return "a boss or a bend"
    if has_floor:
        return "a pocket, a blind hole or an engraving"
    if not reached:
        return "a cross hole" if "Cylinder" in kinds else "a blind hole or a groove"
    if kinds == {"Cone"}:
        return "a countersink"
    return "a wall that leans" if reached == 2 else "an edge break"
