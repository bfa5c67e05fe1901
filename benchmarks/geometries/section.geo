// Meshes the plane Surface(1) in triangles or quadrilaterals. With layers, it is the section of a duct
// from x = 0 to 2, in prisms or hexahedra, or in tetrahedra if layers = -1.
DefineConstant[size = 0.5, quadrilaterals = 0, layers = 0];
Mesh.MeshSizeMin = size; Mesh.MeshSizeMax = size;
If (layers)
  Rotate {{1, 1, 1}, {0, 0, 0}, 2*Pi/3} {Surface{1};}
EndIf
If (layers > 0)
  Extrude {2, 0, 0} {Surface{1}; Layers{layers}; Recombine;}
ElseIf (layers < 0)
  Extrude {2, 0, 0} {Surface{1};}
EndIf
If (quadrilaterals)
  Recombine Surface{1};
EndIf
If (layers)
  Physical Volume("fluid") = {1};
Else
  Physical Surface("fluid") = {1};
EndIf
