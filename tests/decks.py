"""One bar of 2 x 1, in each text format whose parser is ours."""

ABAQUS = """*Heading
** A comment
*Part, name=Bar
*Node
1, 0., 0.
2, 1., 0.
3, 2., 0.
11, 0., 1.
12, 1., 1.
13, 2., 1.
*Element, type=CPS4R, elset=All
5, 1, 2, 12, 11
6, 2, 3, 13, 12
*Nset, nset=Set-1, generate
1, 13
*Solid Section, elset=All, material=M
1.,
*End Part
*Assembly, name=Assembly
*Instance, name=Bar-1, part=Bar
0., 0., 0.
0., 0., 0., 0., 0., 1., 0.
*End Instance
*System
0., 0., 0., 1., 0., 0.
*Node
1, 9., 9., 0.
*Nset, nset=RP
1,
*Nset, nset=Set-1, instance=Bar-1
1, 11
*Elset, elset=_S2, internal, instance=Bar-1
6,
*Surface, type=ELEMENT, name=Pull
_S2, S2
*Surf, name=Skin
_S2
*End Assembly
"""

NASTRAN = """SOL 101
CEND
BEGIN BULK
$ A comment
GRID           1              0.      0.      0.
GRID,2,,1.,0.,0.
GRID*                  3                            .2+1              0.*A
*A                    0.
GRID\t11\t\t0.\t1.D0
GRID          12           10.-1      1.
grid,13,0,2.,1.,
CQUAD4         5       7       1       2      12      11     30.
CQUAD8,6,7,2,3,13,12,,,+
+,,
SPC1           4  123456       1                                        +B
+B            11
SET1,9,3,THRU,3,13
FORCE,2,13,,1.,1.,0.,0.
PSHELL,7,1,1.
CORD2C,3,,0.,1.,0.,0.,1.,1.
,1.,1.,0.
GRID,20,3,1.,90.,0.
ENDDATA
"""

XDMF = """<Xdmf Version="3.0"><Domain><Grid Name="Grid">
<Geometry GeometryType="XY"><DataItem Dimensions="6 2" Format="XML">
0 0 1 0 2 0 0 1 1 1 2 1
</DataItem></Geometry>
<Topology TopologyType="Mixed" BaseOffset="0"><DataItem Dimensions="17" Format="XML">
5 0 1 4 3 4 1 2 5 4 1 5 4 2 2 2 5
</DataItem></Topology>
<Attribute Name="tag" Center="Cell"><DataItem Dimensions="4" Format="XML">
1 1 2 3
</DataItem></Attribute>
</Grid></Domain></Xdmf>
"""

DXF = (
    "0 SECTION 2 HEADER 9 $INSUNITS 70 4 0 ENDSEC 0 SECTION 2 BLOCKS 0 BLOCK 2 B 10 0 20 0 "
    "0 CIRCLE 8 0 10 0 20 0 40 0,2 0 ENDBLK 0 ENDSEC 0 SECTION 2 ENTITIES "
    "0 LWPOLYLINE 8 0 90 3 70 0 10 0 20 1 10 0 20 0 42 0.1 10 2 20 0 "
    "0 LINE 8 tip 10 2 11 2 20 0 21 1 0 INSERT 8 pin 2 B 10 1 20 0.5 41 1 "
    "0 SPLINE 8 0 71 2 40 0 40 0 40 0 40 1 40 1 40 1 10 2 20 1 10 1 20 1.2 10 0 20 1 "
    "0 ARC 8 0 10 1.6 20 0.5 40 0.1 50 0 51 360 0 ENDSEC 0 EOF"
).replace(" ", "\n")

SVG = """<svg xmlns="http://www.w3.org/2000/svg" width="2mm" height="1mm" viewBox="0 0 20 10">
<style>.hole { fill: #fff; stroke-width: 0.1px } g > #off { display: none !important }</style>
<symbol id="s" viewBox="0 0 4 4"><ellipse class="hole" cx="50%" cy="2" rx="1" ry="2"/></symbol>
<clipPath id="c"><rect width="20" height="10" rx="1"/></clipPath>
<g id="plate" clip-path="url(#c)"><path d="M0 0H20V10H3a3 3 0 0 1-3-3"/>
<use href="#s" x="4" y="3" width="4" height="4" transform="rotate(5 6 5)"/>
<polygon class="hole" points="12,4 15,4 15,7" style="transform: scale(0.9); transform-origin: 9px"/>
<circle id="off" r="2"/></g></svg>
"""

# Only what we read ourselves, which is the unit.
STEP = """ISO-10303-21; DATA; /* #1 = A; */
#1 = ADVANCED_BREP_SHAPE_REPRESENTATION('it''s', (#9), #2);
#2 = ( GLOBAL_UNIT_ASSIGNED_CONTEXT((#6, #3)) REPRESENTATION_CONTEXT('', '3D') );
#3 = ( CONVERSION_BASED_UNIT('INCH', #4) LENGTH_UNIT() NAMED_UNIT(#7) );
#4 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54E0), #5);
#5 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI., .METRE.) );
#6 = ( NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($, .RADIAN.) );
ENDSEC; END-ISO-10303-21;
"""
