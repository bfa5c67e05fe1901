// A duct with a plate across it, which has a hole of width 1.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25, round = 0, ratio = 16, after = 30];
R = 0.5*ratio^(1/(1 + round)); throat = 0.3; before = throat + 3*R;
Rectangle(2) = {-before, 0, 0, before + after, R}; Rectangle(3) = {-throat, 0.5, 0, throat, R};
BooleanDifference(1) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Include "profile.geo";
