// The space for a column, in millimetres.
Point(1) = {0, 0, 0};
Point(2) = {40, 0, 0};
Point(3) = {40, 200, 0};
Point(4) = {26, 200, 0};
Point(5) = {14, 200, 0};
Point(6) = {0, 200, 0};
For n In {1:6}
  Line(n) = {n, n % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Transfinite Curve{1} = 21;
Transfinite Curve{2, 6} = 101;
Transfinite Curve{3, 5} = 8;
Transfinite Curve{4} = 7;
Transfinite Surface{1} = {1, 2, 3, 6};
Recombine Surface{1};

Physical Surface("column") = {1};
Physical Curve("foot") = {1};
Physical Curve("head") = {4};
