# Problem 46 of Hock and Schittkowski, the worked example of the LOQO User's Manual.
# The solution is all ones. The objective is very flat there, so a solver stops a little short of it.

var x {1..5};

minimize f: (x[1] - x[2])^2 + (x[3] - 1)^2 + (x[4] - 1)^4 + (x[5] - 1)^6;

subject to h1: x[1]^2 * x[4] + sin(x[4] - x[5]) = 1;
subject to h2: x[2] + x[3]^4 * x[4]^2 = 2;

let x[1] := sqrt(2) / 2;
let x[2] := 1.75;
let x[3] := 0.5;
let x[4] := 2;
let x[5] := 2;

option solver loqo;
solve;

display f, x;
