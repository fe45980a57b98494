"""Pictures of one solid cell."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ...mesh.grid import Grid
from .pictures import wrap
from .rendering import EYES, View, make_panels


def draw_fields(grid: Grid, fields: Mapping[str, np.ndarray]) -> Figure:
    """Each field by node under its title, from blue at zero to red at its peak."""
    figure, panels = make_panels(len(fields))
    view = View(wrap(grid), EYES[0])
    for axes, (title, values) in zip(panels, fields.items(), strict=True):
        view.draw(axes, colormaps["turbo"](view.interpolate(values / values.max())))
        axes.set_title(title, fontsize=9)
    return figure
