// A stenosis: a duct whose wall dips, as a cosine, to a throat of width 1.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25, round = 0, ratio = 4, after = 30];
R = 0.5*ratio^(1/(1 + round)); throat = R; half = 2*R; before = half + 2*R;
For i In {0:16}
  Point(10 + i) = {half*(i/8 - 1), 0.5 + (R - 0.5)*(1 + Cos(Pi*i/8))/2, 0};
EndFor
Point(1) = {after, R, 0}; Point(2) = {after, 0, 0}; Point(3) = {-before, 0, 0}; Point(4) = {-before, R, 0};
Line(1) = {26, 1}; Line(2) = {1, 2}; Line(3) = {2, 3}; Line(4) = {3, 4}; Line(5) = {4, 10};
Spline(6) = {10:26};
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Include "profile.geo";
