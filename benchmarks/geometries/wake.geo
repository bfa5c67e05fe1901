// The DFG cylinder in a channel, in triangles that are smallest on it and in its near wake.
SetFactory("OpenCASCADE");
DefineConstant[near = 0.03, wake = 0.08, growth = 0.5, spread = 4];
Rectangle(1) = {0, 0, 0, 2.2, 0.41};
Disk(2) = {0.2, 0.2, 0, 0.05};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Physical Curve("inlet") = Curve In BoundingBox{-0.01, -1, -1, 0.01, 1, 1};
Physical Curve("outlet") = Curve In BoundingBox{2.19, -1, -1, 2.21, 1, 1};
Physical Curve("cylinder") = Curve In BoundingBox{0.1, 0.1, -1, 0.3, 0.3, 1};
Physical Surface("fluid") = {3};

Field[1] = MathEval;
Field[1].F = Sprintf("Min(%g + %g*(Sqrt((x - 0.2)^2 + (y - 0.2)^2) - 0.05), %g*(1 + %g*Max(x - 0.7, 0)))",
                     near, growth, wake, spread);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
