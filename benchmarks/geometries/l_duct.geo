// A duct along x of length 2, whose section is an L of three unit squares.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.5, hexahedra = 0];
Box(1) = {0, -1, -1, 2, 1, 1}; Box(2) = {0, 0, -1, 2, 1, 1}; Box(3) = {0, -1, 0, 2, 1, 1};
Coherence;
Mesh.MeshSizeMin = size; Mesh.MeshSizeMax = size;
If (hexahedra)
  Transfinite Curve{:} = Round(1/size) + 1;
  Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};
EndIf
Physical Volume("fluid") = Volume{:};
