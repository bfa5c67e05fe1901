// Five sixths of the unit disc.
Point(1) = {0, 0, 0};
For i In {0:2}
  Point(2 + i) = {Cos(5*Pi/6*i), Sin(5*Pi/6*i), 0};
EndFor
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Circle(3) = {3, 1, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Include "section.geo";
