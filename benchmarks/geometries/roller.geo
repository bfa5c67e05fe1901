// A box on the line y = 0, less a disc of radius 0.5 whose centre is 0.8 above that line.
SetFactory("OpenCASCADE");
Rectangle(2) = {-1.5, 0, 0, 3.5, 2}; Disk(3) = {0, 0.8, 0, 0.5};
BooleanDifference(1) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Mesh.MinimumCirclePoints = 10;
Include "section.geo";
