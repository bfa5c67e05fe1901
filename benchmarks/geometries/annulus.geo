// Between the radii 0.4 and 1.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 1}; Circle(2) = {0, 0, 0, 0.4};
Curve Loop(1) = {1}; Curve Loop(2) = {2}; Plane Surface(1) = {1, 2};
Mesh.MinimumCirclePoints = 10;
Include "section.geo";
