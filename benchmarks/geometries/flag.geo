// Turek and Hron's channel, with its cylinder and the rigid flag behind it, in triangles.
DefineConstant[near = 0.03, far = 0.15];
root = 0.2 + Sqrt(0.05^2 - 0.01^2);
Point(1) = {0, 0, 0, far/2}; Point(2) = {2.5, 0, 0, far};
Point(3) = {2.5, 0.41, 0, far}; Point(4) = {0, 0.41, 0, far/2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Point(5) = {0.2, 0.2, 0}; Point(6) = {root, 0.21, 0, near}; Point(7) = {0.15, 0.2, 0, near};
Point(8) = {root, 0.19, 0, near}; Point(9) = {0.6, 0.19, 0, near}; Point(10) = {0.6, 0.21, 0, near};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 8}; Line(7) = {8, 9}; Line(8) = {9, 10}; Line(9) = {10, 6};
Curve Loop(1) = {1:4}; Curve Loop(2) = {5:9}; Plane Surface(1) = {1, 2};
Physical Curve("inlet") = {4}; Physical Curve("outlet") = {2}; Physical Curve("body") = {5:9};
Physical Surface("fluid") = {1};
Mesh.ElementOrder = 4;
