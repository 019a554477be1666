function mpc = two_area
% Two areas of three buses, joined by one tie-line. Made up for mpcore; it describes no real grid.
%
% At these loads the dispatch is degenerate in both ways. The two western generators have the same cost, so their
% outputs are not unique. The tie-line and generator 3 are both just full, so the eastern prices are not unique.
mpc.version = '2';
mpc.baseMVA = 100;

%   bus type  Pd  Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1   3      0  0  0  0  1    1  0  230    1    1.1  0.9;
    2   2     20  0  0  0  1    1  0  230    1    1.1  0.9;
    3   1     60  0  0  0  1    1  0  230    1    1.1  0.9;
    4   2      0  0  0  0  2    1  0  230    1    1.1  0.9;
    5   1    120  0  0  0  2    1  0  230    1    1.1  0.9;
    6   2     40  0  0  0  2    1  0  230    1    1.1  0.9;
];

%   bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1   0  0  0    0    1  100   1      150  0;
    2   0  0  0    0    1  100   1      100  0;
    4   0  0  0    0    1  100   1       60  0;
    6   0  0  0    0    1  100   1      150  0;
];

%   from to r x   b rateA rateB rateC tap shift status angmin angmax
mpc.branch = [
    1    2  0 0.1 0 100   0     0     0   0     1      -360   360;
    1    3  0 0.1 0 110   0     0     0   0     1      -360   360;
    2    3  0 0.1 0 150   0     0     0   0     1      -360   360;
    3    4  0 0.2 0 100   0     0     0   0     1      -360   360;  % the tie-line
    4    5  0 0.1 0 110   0     0     0   0     1      -360   360;
    4    6  0 0.1 0 100   0     0     0   0     1      -360   360;
    5    6  0 0.1 0 100   0     0     0   0     1      -360   360;
];

%   model startup shutdown n $/MWh $/h
mpc.gencost = [
    2     0       0        2 20    0;
    2     0       0        2 20    0;
    2     0       0        2 35    0;
    2     0       0        2 50    0;
];
