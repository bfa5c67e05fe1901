// A duct that narrows at 20 degrees to a throat of width 1, and then widens suddenly.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25, round = 0, ratio = 9, after = 30];
R = 0.5*ratio^(1/(1 + round)); throat = 3; cone = (R - 0.5)/Tan(Pi/9); before = throat + cone + 2*R;
Point(1) = {-before, 0, 0}; Point(2) = {-before, R, 0}; Point(3) = {-throat - cone, R, 0};
Point(4) = {-throat, 0.5, 0}; Point(5) = {0, 0.5, 0}; Point(6) = {0, R, 0};
Point(7) = {after, R, 0}; Point(8) = {after, 0, 0};
For i In {1:8}
  Line(i) = {i, i%8 + 1};
EndFor
Curve Loop(1) = {1:8}; Plane Surface(1) = {1};
Include "profile.geo";
