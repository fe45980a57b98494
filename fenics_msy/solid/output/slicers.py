"""The body of a part with lattice, with its infill's density as each slicer's modifiers.

Each slicer has its own extension of 3MF, which lib3mf does not know.
"""

import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from ...files import printable
from ..geometry.cutting import intersect, simplify
from ..geometry.level_set import LevelSet
from ..geometry.surface import Surface
from ..lattice.infill import Infill
from ..lattice.skin import choose_thickness, trace_core

# The width of each band of densities that gets a modifier.
_BAND = 0.05
# In millimetres: the width of a line from the usual nozzle, and the usual layer.
_LINE, _LAYER = 0.42, 0.2
# A modifier's level set has a node at one in so many of the lattice's own.
_COARSER = 2
_MODEL, _SCHEMAS = "3D/3dmodel.model", "http://schemas.microsoft.com/3dmanufacturing"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n'
_FIXED = {
    "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
    '<Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" '
    'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>'
    '<Default Extension="config" ContentType="text/xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship '
    f'Target="/{_MODEL}" Id="model" Type="{_SCHEMAS}/2013/01/3dmodel"/></Relationships>',
}


class Volume(NamedTuple):
    """Its infill's density is in per cent."""

    surface: Surface
    density: int


class Plate(NamedTuple):
    """In millimetres. The first volume is the body, and each later one overrides those before."""

    title: str
    volumes: list[Volume]
    skin: float

    @property
    def walls(self) -> int:
        return max(round(self.skin / _LINE), 1)

    @property
    def layers(self) -> int:
        return max(round(self.skin / _LAYER), 1)


def lay_plate(
    title: str, body: Surface, infill: Infill, scale: float, place: Callable[[Surface], Surface]
) -> Plate:
    """`place` gives a surface in millimetres, which are `scale` times its own lengths."""
    core, whole = infill.core, trace_core(body, infill.lattice, infill.card)
    picked = (slice(None, None, _COARSER),) * 3
    coarse = LevelSet(core.values[picked], core.corner, _COARSER * core.step)
    densities = infill.find_densities(coarse.list_nodes()).reshape(coarse.values.shape)
    inside = densities[coarse.values > 0] if (coarse.values > 0).any() else densities
    bands = np.unique(np.rint(inside / _BAND)) * _BAND
    # Each field is positive in its modifier, and a third of a spacing stands for one band.
    fields = {
        band: (densities - band + _BAND / 2) / _BAND * infill.spacing / 3 for band in bands[1:]
    }
    fields[1.0] = (whole.values - core.values)[picked].clip(max=-coarse.values) - core.step / 4
    volumes = [Volume(place(body), round(100 * bands[0]))]
    for density, values in fields.items():
        if (level_set := coarse.assign(values)).values.max() > 0:
            surface = intersect(simplify(level_set.trace(), core.step / 8), body)
            volumes += [Volume(place(surface), round(100 * density))] if len(surface) else []
    # The slicer's walls stand for the fillets too, since its infill has none.
    skin = scale * choose_thickness(infill.lattice, infill.card, with_fillets=True)
    return Plate(printable(title), volumes, skin)


def _choose_pattern(volume: Volume, solid: str) -> str:
    return solid if volume.density == 100 else "gyroid"


def _name(number: int, plate: Plate) -> str:
    return f"infill {plate.volumes[number].density} %" if number else plate.title


def _write_mesh(surface: Surface) -> str:
    points = '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n' * len(surface.points)
    triangles = '<triangle v1="%d" v2="%d" v3="%d"/>\n' * len(surface)
    return (
        f"<mesh><vertices>\n{points % tuple(surface.points.flat)}</vertices>"
        f"<triangles>\n{triangles % tuple(surface.triangles.flat)}</triangles></mesh>"
    )


def _write_object(number: int, name: str, content: str) -> str:
    return f'<object id="{number}" type="model" name={quoteattr(name)}>{content}</object>\n'


def _write_group(plate: Plate, heads: Iterable[str]) -> list[str]:
    """An object for each volume, and a last one that has them all as its components."""
    objects = [
        _write_object(number + 1, _name(number, plate), head + _write_mesh(volume.surface))
        for number, (volume, head) in enumerate(zip(plate.volumes, heads, strict=True))
    ]
    parts = "".join(f'<component objectid="{n + 1}"/>' for n in range(len(objects)))
    return [
        *objects,
        _write_object(len(objects) + 1, plate.title, f"<components>{parts}</components>"),
    ]


def _write_settings(settings: Mapping[str, object], kind: str = "") -> str:
    typed = f' type="{kind}"' if kind else ""
    return "".join(
        f'<metadata{typed} key="{key}" value={quoteattr(str(value))}/>\n'
        for key, value in settings.items()
    )


def _write_package(path: Path, plate: Plate, objects: list[str], extras: Mapping[str, str]) -> None:
    """The last object is the one that is built."""
    model = (
        f'<model unit="millimeter" xml:lang="en-US" xmlns="{_SCHEMAS}/core/2015/02" '
        'xmlns:cura="http://software.ultimaker.com/xml/cura/3mf/2015/10">'
        f'<metadata name="Title">{escape(plate.title)}</metadata>'
        f"<resources>\n{''.join(objects)}</resources>"
        f'<build><item objectid="{len(objects)}"/></build></model>'
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        for name, text in {**_FIXED, _MODEL: model, **extras}.items():
            package.writestr(name, _HEADER + text)


def write_prusa(path: Path, plate: Plate) -> None:
    """A modifier is a range of the triangles of one mesh."""
    skin = {"perimeters": plate.walls, "top_solid_layers": 1, "bottom_solid_layers": 1}
    depths = {f"{side}_solid_min_thickness": f"{plate.skin:.3g}" for side in ("top", "bottom")}
    config, first = _write_settings({"name": plate.title, **skin, **depths}, "object"), 0
    for number, volume in enumerate(plate.volumes):
        settings = {
            "name": _name(number, plate),
            "volume_type": "ParameterModifier" if number else "ModelPart",
            "fill_density": f"{volume.density}%",
            "fill_pattern": _choose_pattern(volume, "rectilinear"),
        }
        span = f'firstid="{first}" lastid="{(first := first + len(volume.surface)) - 1}"'
        config += f"<volume {span}>{_write_settings(settings, 'volume')}</volume>"
    mesh = _write_mesh(Surface.join([volume.surface for volume in plate.volumes]))
    extras = {
        "Metadata/Slic3r_PE_model.config": f'<config><object id="1">{config}</object></config>'
    }
    _write_package(path, plate, [_write_object(1, plate.title, mesh)], extras)


def write_orca(path: Path, plate: Plate) -> None:
    """For Orca and Bambu Studio. A modifier is a component."""
    skin = {"wall_loops": plate.walls}
    skin |= {f"{side}_shell_layers": plate.layers for side in ("top", "bottom")}
    config = _write_settings({"name": plate.title, **skin})
    for number, volume in enumerate(plate.volumes):
        settings = {
            "name": _name(number, plate),
            "sparse_infill_density": f"{volume.density}%",
            "sparse_infill_pattern": _choose_pattern(volume, "zig-zag"),
        }
        kind = "modifier_part" if number else "normal_part"
        config += f'<part id="{number + 1}" subtype="{kind}">{_write_settings(settings)}</part>'
    objects = _write_group(plate, [""] * len(plate.volumes))
    whole = f'<config><object id="{len(objects)}">{config}</object></config>'
    _write_package(path, plate, objects, {"Metadata/model_settings.config": whole})


def write_cura(path: Path, plate: Plate) -> None:
    """A modifier is an infill mesh, which needs no walls of its own."""
    heads = []
    for number, volume in enumerate(plate.volumes):
        settings: dict[str, object] = {
            "infill_sparse_density": volume.density,
            "infill_pattern": _choose_pattern(volume, "lines"),
            "wall_thickness": 0 if number else f"{plate.skin:.3g}",
            "top_bottom_thickness": 0 if number else f"{plate.skin:.3g}",
        }
        settings |= {"infill_mesh": True, "infill_mesh_order": number} if number else {}
        entries = (f'<metadata name="cura:{key}">{its}</metadata>' for key, its in settings.items())
        heads.append(f"<metadatagroup>{''.join(entries)}</metadatagroup>")
    _write_package(path, plate, _write_group(plate, heads), {})


WRITERS = {"part-prusa.3mf": write_prusa, "part-orca.3mf": write_orca, "part-cura.3mf": write_cura}
