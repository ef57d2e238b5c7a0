# The model of markowitz.mod in separable form, from the LOQO User's Manual.
# Naming each sample's deviation makes the Hessian diagonal instead of dense.

param n integer > 0 default 500;    # investments
param T integer > 0 default 20;     # historical samples
param mu >= 0 default 1;            # the weight of risk

param R {1..T, 1..n} := Uniform01();                    # returns
param mean {j in 1..n} := (sum {i in 1..T} R[i,j]) / T;
param Rtilde {i in 1..T, j in 1..n} := R[i,j] - mean[j];

var x {1..n} >= 0;                  # the share of each investment
var y {1..T};                       # the portfolio's deviation from its mean

minimize linear_combination:
    mu * sum {i in 1..T} y[i]^2 - sum {j in 1..n} mean[j] * x[j];

subject to total_mass: sum {j in 1..n} x[j] = 1;
subject to definitional_constraints {i in 1..T}:
    y[i] = sum {j in 1..n} Rtilde[i,j] * x[j];

option solver loqo;
option loqo_options "verbose=2";
solve;

printf "Optimal Portfolio:\n";
printf {j in 1..n: x[j] > 0.001}: "    %3d %10.7f\n", j, x[j];
printf "Mean = %10.7f, Variance = %10.5f\n",
    sum {j in 1..n} mean[j] * x[j],
    sum {i in 1..T} y[i]^2;
