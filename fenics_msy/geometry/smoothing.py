"""Taking steps, facets and sharp corners out of polygons."""

import numpy as np
import shapely

from ..domain.curves import Ring, polygons


def _low_pass(points: np.ndarray, width: float) -> np.ndarray:
    """A Gaussian along a closed curve, sharpened so that circles keep their size."""
    gain = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(len(points))) ** 2)
    spectrum = np.fft.rfft(points, axis=0) * (gain * (2 - gain))[:, None]
    return np.fft.irfft(spectrum, len(points), axis=0)


def smooth_ring(points: np.ndarray, width: float, leeway: float = 0.0) -> np.ndarray:
    """Smooth over `width`. With `leeway`, go on smoothing while the curve stays that close."""
    ring = Ring(points)
    original = smooth = ring.at(ring.even_arcs(width / 4, least=96))
    samples = min(width * len(original) / ring.length, len(original) / 16)
    for _ in range(30 if leeway else 0):
        shift = _low_pass(smooth, min(2 * samples, len(original) / 16)) - original
        smooth = original + shift / np.maximum(np.hypot(*shift.T) / leeway, 1)[:, None]
    return _low_pass(smooth, samples)


def smooth_shape(shape: shapely.Geometry, width: float, leeway: float = 0.0) -> shapely.Geometry:
    smoothed = []
    for polygon in polygons(shape):
        shell, *holes = (
            smooth_ring(shapely.get_coordinates(ring)[:-1], width, leeway)
            for ring in shapely.get_rings(polygon)
        )
        smoothed.append(shapely.make_valid(shapely.Polygon(shell, holes), method="structure"))
    return shapely.union_all(smoothed)


def rounded(opening: shapely.Geometry, radius: float) -> shapely.Geometry:
    """What a disc of this radius can reach of an opening. This fillets the material around it."""
    return opening.buffer(-radius, quad_segs=16).buffer(radius, quad_segs=32)


def inradius(shape: shapely.Geometry) -> float:
    return float(shapely.maximum_inscribed_circle(shape, 2e-3 * np.sqrt(shape.area)).length)
