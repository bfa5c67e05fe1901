// A straight pipe of 4 mm, in millimetres and in hexahedra. To mesh it: gmsh -3 pulsatile.geo

DefineConstant[radius = 2, length = 24, layers = 6];

// The section: a square core, and two rings round it.
Point(1) = {0, 0, 0};
For i In {0:3}
  Point(2 + i) = {0, radius*Cos(i*Pi/2), radius*Sin(i*Pi/2)};
  Point(6 + i) = {0, radius/2*Cos(i*Pi/2), radius/2*Sin(i*Pi/2)};
EndFor
For i In {0:3}
  Circle(1 + i) = {2 + i, 1, 2 + (i + 1)%4};
  Line(5 + i) = {6 + i, 6 + (i + 1)%4};
  Line(9 + i) = {2 + i, 6 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i) = {1 + i, 9 + (i + 1)%4, -(5 + i), -(9 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {5:8}; Plane Surface(5) = {5};
Transfinite Curve{1:8} = 3;
Transfinite Curve{9:12} = 3 Using Progression 1.5;
Transfinite Surface{1:5}; Recombine Surface{1:5};

a() = Extrude{length, 0, 0}{Surface{1:5}; Layers{layers}; Recombine;};
wall() = Abs(CombinedBoundary{Volume{:};}); wall() -= {1:5}; wall() -= {a({0:24:6})};
Physical Surface("inlet") = {1:5};
Physical Surface("outlet") = {a({0:24:6})};
Physical Surface("wall") = wall();
Physical Volume("fluid") = Volume{:};
