"""Labels in a picture that hide neither each other nor the small things that they name."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

# In sizes of the font: a letter's width, a label's height, and the steps by which one moves away.
_WIDTH, _HEIGHT, _STEP = 0.65, 1.6, 1.2
# More could not be read, and would take minutes to draw.
_MOST = 200
_TURNS = np.exp(2j * np.pi * (np.arange(12) + 3) / 12)
_MOVES = np.append(0, np.outer(np.arange(1, 9), _TURNS)).view(float).reshape(-1, 2)


class Label(NamedTuple):
    text: str
    place: np.ndarray
    colour: str


def add_labels(axes: Axes, labels: list[Label], spared: np.ndarray, *, size: float) -> None:
    """Each goes to the nearest free place, with a leader. A line below counts those with none.

    `spared` holds the two corners of each box that must stay in sight. A label fits in a large one.
    """
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    em, to_pixels = size * figure.dpi / 72, axes.transData.transform
    boxes = np.sort(to_pixels(spared.reshape(-1, 2)).reshape(-1, 2, 2), axis=1)
    taken, left_out = np.empty((0, 2, 2)), len(labels[_MOST:])
    low, high = axes.bbox.get_points()
    for text, place, colour in labels[:_MOST]:
        half = em * np.array([_WIDTH * len(text) + 0.5, _HEIGHT]) / 2
        middles = to_pixels(place) + em * _STEP * _MOVES
        small = boxes[(boxes[:, 1] - boxes[:, 0] < 2 * half + em).any(axis=1)]
        others = np.vstack([taken, small])
        others = others[np.abs(others.mean(axis=1) - middles[0]).max(axis=1) < 30 * em]
        overlaps = (middles[:, None] + half > others[:, 0]) & (
            middles[:, None] - half < others[:, 1]
        )
        is_free = ~overlaps.all(axis=2).any(axis=1) & ((low < middles) & (middles < high)).all(
            axis=1
        )
        if not is_free.any():
            left_out += 1
            continue
        chosen = is_free.argmax()
        taken = np.vstack([taken, [[middles[chosen] - half, middles[chosen] + half]]])
        leader = {"arrowstyle": "-", "color": colour, "lw": 0.5, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            text,
            tuple(place),
            tuple(size * _STEP * _MOVES[chosen]),
            textcoords="offset points",
            arrowprops=leader if chosen else None,
            bbox={
                "facecolor": "white",
                "edgecolor": colour,
                "boxstyle": "round,pad=0.15",
                "lw": 0.6,
            },
            color=colour,
            fontsize=size,
            ha="center",
            va="center",
        ).set_in_layout(False)
    if left_out:
        note = f"{left_out:,} labels have no room. The problem file gives every place."
        axes.text(0, 1.01, note, transform=axes.transAxes, fontsize=size).set_in_layout(False)
