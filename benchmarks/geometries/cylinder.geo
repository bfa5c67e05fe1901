// The DFG cylinder in a channel, in blocks of quadrilaterals; with `layers`, in a duct of hexahedra.
DefineConstant[across = 2, outwards = 3, growth = 1.8, ahead = 1, behind = 4, stretch = 1.6];
DefineConstant[layers = 0, bunch = 3];
height = 0.41; radius = 0.05; centre = layers ? 0.5 : 0.2; length = layers ? 2.5 : 2.2;

Point(1) = {centre, 0.2, 0};
x() = {0.2, -0.2, -0.2, 0.2}; y() = {height, height, 0, 0};
For i In {0:3}
  Point(2 + i) = {centre + radius*Cos((2*i + 1)*Pi/4), 0.2 + radius*Sin((2*i + 1)*Pi/4), 0};
  Point(6 + i) = {centre + x(i), y(i), 0};
EndFor
For i In {0:3}
  Circle(1 + i) = {2 + i, 1, 2 + (i + 1)%4};
  Line(5 + i) = {6 + i, 6 + (i + 1)%4};
  Line(9 + i) = {2 + i, 6 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i) = {9 + i, 5 + i, -(9 + (i + 1)%4), -(1 + i)}; Plane Surface(1 + i) = {1 + i};
EndFor
Point(12) = {length, 0, 0}; Point(13) = {length, height, 0};
Line(16) = {9, 12}; Line(17) = {12, 13}; Line(18) = {6, 13};
Curve Loop(5) = {16, 17, -18, -8}; Plane Surface(5) = {5};
Transfinite Curve{1:8, 17} = across + 1;
Transfinite Curve{9:12} = outwards + 1 Using Progression growth;
Transfinite Curve{16, 18} = behind + 1 Using Progression stretch;
If (layers)
  Point(10) = {0, height, 0}; Point(11) = {0, 0, 0};
  Line(13) = {7, 10}; Line(14) = {10, 11}; Line(15) = {8, 11};
  Curve Loop(6) = {13, 14, -15, -6}; Plane Surface(6) = {6};
  Transfinite Curve{14} = across + 1; Transfinite Curve{13, 15} = ahead + 1;
EndIf
Transfinite Surface{:}; Recombine Surface{:};

If (layers)
  // Each layer is `bunch` times as thick as the one that is nearer to an end.
  depth = 0;
  For i In {0:layers - 1}
    depth += bunch^Min(i, layers - 1 - i); tops(i) = depth; ones(i) = 1;
  EndFor
  For i In {0:layers - 1}
    tops(i) /= depth;
  EndFor
  Extrude{0, 0, height}{Surface{1:6}; Layers{{ones()}, {tops()}}; Recombine;}
  Physical Surface("inlet") = Surface In BoundingBox{-0.01, -1, -1, 0.01, 1, 1};
  Physical Surface("outlet") = Surface In BoundingBox{length - 0.01, -1, -1, length + 0.01, 1, 1};
  Physical Surface("cylinder") = Surface In BoundingBox{0.4, 0.1, -1, 0.6, 0.3, 1};
  Physical Volume("fluid") = Volume{:};
Else
  Physical Curve("inlet") = {6}; Physical Curve("outlet") = {17}; Physical Curve("cylinder") = {1:4};
  Physical Surface("fluid") = {1:5};
EndIf
