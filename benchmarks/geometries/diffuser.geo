// Between the lines y = -x/3 and y = x/3, from x = 1 to 3.
Point(1) = {1, -1/3, 0}; Point(2) = {3, -1, 0}; Point(3) = {3, 1, 0}; Point(4) = {1, 1/3, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Include "section.geo";
