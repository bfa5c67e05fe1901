// One cell of a square array of cylinders. To mesh it: gmsh -2 cylinder_array.geo
// For another solid fraction, below pi/4, add: -setnumber fraction 0.5

DefineConstant[fraction = 0.3];
radius = Sqrt(fraction/Pi);
near = Min(radius/2, Sqrt(radius*(1 - 2*radius))/3);  // cell sizes, which are finer in a tight gap
side = Min(0.15, 1.5*near);

Point(1) = {-0.5, -0.5, 0, side}; Point(2) = {0.5, -0.5, 0, side};
Point(3) = {0.5, 0.5, 0, side}; Point(4) = {-0.5, 0.5, 0, side};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};

Point(5) = {0, 0, 0};
Point(6) = {radius, 0, 0, near}; Point(7) = {0, radius, 0, near};
Point(8) = {-radius, 0, 0, near}; Point(9) = {0, -radius, 0, near};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 8}; Circle(7) = {8, 5, 9}; Circle(8) = {9, 5, 6};

Curve Loop(1) = {1, 2, -3, -4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

// Opposite sides get the same points. Without this, the solver cuts them until they match.
Periodic Curve{2} = {4} Translate{1, 0, 0};
Periodic Curve{3} = {1} Translate{0, 1, 0};

Physical Curve("left") = {4};
Physical Curve("right") = {2};
Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Curve("cylinder") = {5:8};
Physical Surface("fluid") = {1};

Mesh.ElementOrder = 4;  // the nodes on each edge follow the circle
