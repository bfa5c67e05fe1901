// The square (-1, 1)^2, less a wedge along the negative x axis whose tip is at the origin.
DefineConstant[slope = 0.5];
Point(1) = {0, 0, 0}; Point(2) = {-1, -slope, 0}; Point(3) = {-1, -1, 0}; Point(4) = {1, -1, 0};
Point(5) = {1, 1, 0}; Point(6) = {-1, 1, 0}; Point(7) = {-1, slope, 0};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Include "section.geo";
