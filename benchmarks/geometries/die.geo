// A duct that narrows suddenly to a long throat of width 1, which ends in the outlet.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25, round = 0, ratio = 100];
R = 0.5*ratio^(1/(1 + round)); throat = 6; after = 2; before = throat + 2*R;
Rectangle(2) = {-before, 0, 0, before + after, R}; Rectangle(3) = {-throat, 0.5, 0, throat + after, R};
BooleanDifference(1) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Include "profile.geo";
