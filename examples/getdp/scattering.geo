// A disc of radius 1 inside a circle of radius 3, in triangles of size h.
DefineConstant[h = 0.05];

SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 1};
Circle(2) = {0, 0, 0, 3};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {1};
Plane Surface(2) = {2, 1};

Physical Surface("disc", 1) = {1};
Physical Surface("air", 2) = {2};
Physical Curve("rim", 3) = {2};
Mesh.MeshSizeMin = h;
Mesh.MeshSizeMax = h;
Mesh.MshFileVersion = 2.2;
