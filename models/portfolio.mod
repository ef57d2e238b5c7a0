# A portfolio of a few kinds of asset, with its data kept apart:
#     loqo portfolio.mod portfolio.dat
# frontier.run traces its efficient frontier.

set ASSETS;
set YEARS;

param growth {YEARS, ASSETS} > 0;           # what 1 invested became in a year
param cap {ASSETS} >= 0, <= 1, default 1;   # the largest share allowed
param mu >= 0 default 10;                   # the weight of risk

check: sum {a in ASSETS} cap[a] >= 1;

param mean {a in ASSETS} := (sum {t in YEARS} growth[t,a]) / card(YEARS);

var share {a in ASSETS} >= 0, <= cap[a];
var reward = sum {a in ASSETS} mean[a] * share[a];
var risk = (sum {t in YEARS} (sum {a in ASSETS} (growth[t,a] - mean[a]) * share[a])^2) / card(YEARS);

maximize utility: reward - mu * risk;

subject to budget: sum {a in ASSETS} share[a] = 1;
