// The end of a duct whose half section is the plane surface 1, on the x axis from -before to after.
// In 3D it becomes a quarter of the round duct. The axis, or the two planes, are a slip boundary.
e = 1e-4; far = 1e3;
If (round)
  Extrude{{1, 0, 0}, {0, 0, 0}, Pi/2}{Surface{1};}
  Physical Surface("inlet") = Surface In BoundingBox{-before - e, -e, -e, -before + e, far, far};
  Physical Surface("outlet") = Surface In BoundingBox{after - e, -e, -e, after + e, far, far};
  planes() = Surface In BoundingBox{-far, -e, -e, far, far, e};
  planes() += Surface In BoundingBox{-far, -e, -e, far, e, far};
  Physical Surface("slip") = {planes()};
  Physical Volume("fluid") = {1};
Else
  Physical Curve("inlet") = Curve In BoundingBox{-before - e, -e, -e, -before + e, far, e};
  Physical Curve("outlet") = Curve In BoundingBox{after - e, -e, -e, after + e, far, e};
  Physical Curve("slip") = Curve In BoundingBox{-far, -e, -e, far, e, e};
  Physical Surface("fluid") = {1};
EndIf
// Cells are small in the throat, which ends at x = 0, and grow slowly along its jet.
Field[1] = MathEval;
Field[1].F = Sprintf("%g*(1 + 1.2*Max(Sqrt(y^2 + z^2) - 0.5, 0) + 0.08*Max(x, 0) + 0.6*Max(-x - %g, 0))", size, throat);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
