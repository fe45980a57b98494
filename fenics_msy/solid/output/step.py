"""A surface as a STEP solid, with true planes and bores where it was drawn, and facets elsewhere.

The CAD kernel would take minutes to sew so many faces, and would write ten times as much.
"""

from pathlib import Path

import numpy as np

from ...files import printable
from ...mesh.vectors import normalize
from ..geometry.faces import Bore
from ..geometry.surface import Surface
from .boundary import Boundary, Edge, Face

_OPENING = """ISO-10303-21;
HEADER;
FILE_DESCRIPTION(('Solid'),'2;1');
FILE_NAME('part.step','',(''),(''),'fenics-msy','fenics-msy','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('core data for automotive mechanical design processes');
#2=APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#1);
#3=PRODUCT_CONTEXT('',#1,'mechanical');
#4=PRODUCT('part','{title}','',(#3));
#5=PRODUCT_DEFINITION_FORMATION('','',#4);
#6=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#7=PRODUCT_DEFINITION('design','',#5,#6);
#8=PRODUCT_DEFINITION_SHAPE('','',#7);
#9=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));
#10=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#11=(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT());
#12=UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(1.E-06),#9,'distance_accuracy_value','');
#13=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#12))
GLOBAL_UNIT_ASSIGNED_CONTEXT((#9,#10,#11))REPRESENTATION_CONTEXT('',''));
"""
_FIRST = 20


class _Entities:
    """The lines of the file. Each method adds an entity, and returns its name."""

    def __init__(self, points: np.ndarray) -> None:
        self.lines, self._points = list[str](), points
        self._places, self._vertices = dict[int, str](), dict[int, str]()
        self._edges = dict[tuple[int, ...], str]()

    def add(self, entity: str) -> str:
        self.lines.append(f"#{_FIRST + len(self.lines)}={entity};")
        return f"#{_FIRST + len(self.lines) - 1}"

    def _add_triple(self, name: str, values: np.ndarray) -> str:
        return self.add(f"{name}('',({','.join(f'{value:.12E}' for value in values)}))")

    def _add_vertex(self, point: int) -> str:
        if point not in self._vertices:
            self._places[point] = self._add_triple("CARTESIAN_POINT", self._points[point])
            self._vertices[point] = self.add(f"VERTEX_POINT('',{self._places[point]})")
        return self._vertices[point]

    def _add_frame(self, centre: np.ndarray, axis: np.ndarray, across: np.ndarray) -> str:
        directions = ",".join(self._add_triple("DIRECTION", its) for its in (axis, across))
        place = self._add_triple("CARTESIAN_POINT", centre)
        return self.add(f"AXIS2_PLACEMENT_3D('',{place},{directions})")

    def _add_circle(self, bore: Bore, start: np.ndarray, second: np.ndarray) -> str:
        """It runs from the one point towards the other."""
        axis = normalize(bore.ends[1] - bore.ends[0])
        centre = bore.ends[0] + axis * ((start - bore.ends[0]) @ axis)
        axis *= np.sign(np.cross(start - centre, second - centre) @ axis)
        frame = self._add_frame(centre, axis, normalize(start - centre))
        return self.add(f"CIRCLE('',{frame},{bore.radius:.12E})")

    def _add_edge(self, edge: Edge) -> str:
        if edge.points not in self._edges:
            start, second, end = (edge.points[number] for number in (0, 1, -1))
            ends = f"{self._add_vertex(start)},{self._add_vertex(end)}"
            if edge.bore:
                curve = self._add_circle(edge.bore, self._points[start], self._points[second])
            else:
                along = normalize(self._points[end] - self._points[start])
                vector = self.add(f"VECTOR('',{self._add_triple('DIRECTION', along)},1.)")
                curve = self.add(f"LINE('',{self._places[start]},{vector})")
            self._edges[edge.points] = self.add(f"EDGE_CURVE('',{ends},{curve},.T.)")
        return self._edges[edge.points]

    def _add_loop(self, edges: list[Edge]) -> str:
        turns = []
        for edge in edges:
            is_forward = edge.points < edge.points[::-1]
            own = self._add_edge(edge if is_forward else edge.reverse())
            turns.append(self.add(f"ORIENTED_EDGE('',*,*,{own},{_spell(is_forward)})"))
        return self.add(f"EDGE_LOOP('',({','.join(turns)}))")

    def add_face(self, face: Face, *, is_reversed: bool) -> str:
        loops = [
            self._add_loop([its.reverse() for its in loop[::-1]] if is_reversed else loop)
            for loop in face.loops
        ]
        if bore := face.bore:
            axis = normalize(bore.ends[1] - bore.ends[0])
            # Its angles count from the seam, where its first loop begins.
            arm = self._points[face.loops[0][0].points[0]] - bore.ends[0]
            frame = self._add_frame(bore.ends[0], axis, normalize(arm - (arm @ axis) * axis))
            surface = self.add(f"CYLINDRICAL_SURFACE('',{frame},{bore.radius:.12E})")
        else:
            normal = self._add_triple("DIRECTION", -face.normal if is_reversed else face.normal)
            corner = self._places[face.loops[0][0].points[0]]
            surface = self.add(
                f"PLANE('',{self.add(f"AXIS2_PLACEMENT_3D('',{corner},{normal},$)")})"
            )
        kind = "FACE_OUTER_BOUND" if len(loops) == 1 else "FACE_BOUND"
        bounds = ",".join(self.add(f"{kind}('',{loop},.T.)") for loop in loops)
        # A cylinder's own normal points away from its axis, and so into the material.
        return self.add(f"ADVANCED_FACE('',({bounds}),{surface},{_spell(is_reversed or not bore)})")


def _spell(flag: bool) -> str:
    return ".T." if flag else ".F."


def write_step(path: Path, part: Surface, domain: Surface, title: str) -> None:
    """Both are in millimetres. The part is coarsened until it has few enough facets."""
    boundary = Boundary.of(part, domain)
    entities, labels = _Entities(boundary.surface.points), boundary.surface.label_pieces()
    add, volumes = entities.add, np.bincount(labels, boundary.surface.cone_volumes)
    faces: list[list[str]] = [[] for _ in volumes]
    for face in boundary.list_faces():
        # A cavity is written as a solid of its own, and used the other way round.
        shell = labels[face.triangle]
        faces[shell].append(entities.add_face(face, is_reversed=volumes[shell] < 0))
    outer, *inner = (
        add(f"CLOSED_SHELL('',({',\n'.join(faces[n])}))") for n in np.argsort(-volumes)
    )
    voids = ",".join(add(f"ORIENTED_CLOSED_SHELL('',*,{shell},.F.)") for shell in inner)
    solid = add(
        f"BREP_WITH_VOIDS('',{outer},({voids}))" if inner else f"MANIFOLD_SOLID_BREP('',{outer})"
    )
    shape = add(f"ADVANCED_BREP_SHAPE_REPRESENTATION('',({solid}),#13)")
    add(f"SHAPE_DEFINITION_REPRESENTATION(#8,{shape})")
    name = "".join(c if c.isascii() and c not in "'\\" else "_" for c in printable(title))[:200]
    text = (
        _OPENING.format(title=name) + "\n".join(entities.lines) + "\nENDSEC;\nEND-ISO-10303-21;\n"
    )
    path.write_text(text, encoding="ascii")
