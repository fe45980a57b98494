"""How a solid part's lattice was made and analyzed, in plain words."""

from ..mesh.source import counted
from ..results.part import Infilling
from .making_words import list_places


def name_route(found: Infilling | None) -> list[str]:
    """A sentence for the verdict, if the part has such a lattice."""
    if found is None:
        return []
    if found.route == "whole":
        return ["It was analyzed whole, with all the real walls of its lattice."]
    return [
        "It was analyzed homogenized, with the real walls of its lattice in "
        f"{counted(len(found.windows), 'window')} around the worst places."
    ]


def describe_infilling(found: Infilling, length: str, *, is_powder: bool) -> list[str]:
    """`length` is the unit, with a space before it."""
    notes = [
        f"The lattice has about {found.cells:.0f} cells, in a skin of {found.skin:.3g}{length}."
    ]
    if found.windows:
        notes[0] += (
            f" Its windows lie at {list_places(found.windows)}. Outside them, the estimated stress "
            f"reaches {100 * (found.share_outside or 0):.0f} % of the highest estimate. A larger "
            "verification.wall_cells analyzes more of the real walls."
        )
    if is_powder:
        holes = counted(len(found.drains), "hole")
        return [*notes, f"The powder drains by {holes} in the skin: {list_places(found.drains)}."]
    return [
        *notes,
        "The verdict is that of part.stl and part.3mf, which have the walls. With part-prusa.3mf, "
        "part-orca.3mf or part-cura.3mf the slicer makes its own infill, so for those the figures "
        "are predicted, and not verified. Only PrusaSlicer 2.5 was tried with such a file.",
    ]
