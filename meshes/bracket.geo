// A wall bracket in millimetres: two bolts on the left, and an eye for the load on the right.
SetFactory("OpenCASCADE");

Point(1) = {0, 0, 0};
Point(2) = {50, 0, 0};
Point(3) = {160, 50, 0};
Point(4) = {160, 100, 0};
Point(5) = {0, 100, 0};
For n In {1:5}
  Line(n) = {n, n % 5 + 1};
EndFor
Curve Loop(1) = {1:5};

// Each hole has a solid ring around it.
x[] = {16, 16, 142};
y[] = {18, 82, 78};
For n In {0:2}
  Circle(10 + n) = {x[n], y[n], 0, 5};
  Circle(20 + n) = {x[n], y[n], 0, 9};
  Curve Loop(10 + 10 * n) = {10 + n};
  Curve Loop(11 + 10 * n) = {20 + n};
  Plane Surface(10 + n) = {11 + 10 * n, 10 + 10 * n};
EndFor
Plane Surface(1) = {1, 11, 21, 31};

Physical Surface("web") = {1};
Physical Surface("rings") = {10:12};
Physical Curve("bolts") = {10, 11};
Physical Curve("eye") = {12};
