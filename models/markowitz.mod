# Markowitz's portfolio model, from the LOQO User's Manual:
# trade the mean return of a portfolio against the variance of its return.

param n integer > 0 default 500;    # investments
param T integer > 0 default 20;     # historical samples
param mu >= 0 default 1;            # the weight of risk

param R {1..T, 1..n} := Uniform01();                    # returns
param mean {j in 1..n} := (sum {i in 1..T} R[i,j]) / T;
param Rtilde {i in 1..T, j in 1..n} := R[i,j] - mean[j];

var x {1..n} >= 0;                  # the share of each investment

minimize linear_combination:
    mu * sum {i in 1..T} (sum {j in 1..n} Rtilde[i,j] * x[j])^2
    - sum {j in 1..n} mean[j] * x[j];

subject to total_mass: sum {j in 1..n} x[j] = 1;

option solver loqo;
solve;

printf "Optimal Portfolio:\n";
printf {j in 1..n: x[j] > 0.001}: "    %3d %10.7f\n", j, x[j];
printf "Mean = %10.7f, Variance = %10.5f\n",
    sum {j in 1..n} mean[j] * x[j],
    sum {i in 1..T} (sum {j in 1..n} Rtilde[i,j] * x[j])^2;
