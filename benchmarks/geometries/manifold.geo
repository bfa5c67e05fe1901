// A header with a closed end, which feeds branches of width 1. The ratio is of its section to theirs.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.3, round = 0, ratio = 4, branches = 3];
W = (ratio*branches)^(1/(1 + round)); length = 2*W + 3*branches; top = W/2 + 4; e = 1e-4;
If (round)
  Cylinder(100) = {0, 0, 0, length, 0, 0, W/2};
  For i In {1:branches}
    Cylinder(i) = {length + 1 - 3*i, 0, 0, 0, top, 0, 0.5};
  EndFor
  BooleanUnion(200) = {Volume{100}; Delete;}{Volume{1:branches}; Delete;};
  Physical Surface("inlet") = Surface In BoundingBox{-e, -W, -W, e, W, W};
  Physical Surface("outlet") = Surface In BoundingBox{0, top - e, -W, length, top + e, W};
  Physical Volume("fluid") = {200};
Else
  Rectangle(100) = {0, -W/2, 0, length, W};
  For i In {1:branches}
    Rectangle(i) = {length + 0.5 - 3*i, 0, 0, 1, top};
  EndFor
  BooleanUnion(200) = {Surface{100}; Delete;}{Surface{1:branches}; Delete;};
  Physical Curve("inlet") = Curve In BoundingBox{-e, -W, -e, e, W, e};
  Physical Curve("outlet") = Curve In BoundingBox{0, top - e, -e, length, top + e, e};
  Physical Surface("fluid") = {200};
EndIf
Field[1] = MathEval;
Field[1].F = Sprintf("%g*(1 + 0.7*Max(%g - y, 0) + 0.4*Max(%g - x, 0))", size, W/2 - 0.5, 2*W);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
