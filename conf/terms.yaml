# Formulas that a model may give by name. A parameter without bounds gets those that its units imply.
# These ranges are where a search begins. They are all text, so that the same numbers from a user are told apart.
growth:
  logistic:
    formula: r * (1 - N / K) * N
    bounds: &logistic
      r: [k / 60, 24 * k]
      K: [N_max / 3, 90 * N_max]
  exponential:
    formula: r * N
  theta_logistic:
    formula: r * (1 - (N / K)^theta) * N
    bounds: {<<: *logistic, theta: ["0.1", "10"]}
  gompertz:
    formula: r * log(K / N) * N
    bounds: *logistic
  allee:                  # strong: the prey declines below A
    formula: r * (N / A - 1) * (1 - N / K) * N
    bounds: {<<: *logistic, r: [k / 3000, 24 * k], A: [N_mean / 300, N_mean]}
  chemostat:
    formula: D * (N_in - N)
    bounds: {D: [k / 300, 24 * k], N_in: [N_max / 3, 300 * N_max]}
reproduction:
  proportional:
    formula: e * g
mortality:
  constant:
    formula: mu
    bounds: &constant
      mu: [k / 300, 24 * k]
  density_dependent:
    formula: mu + s * P
    bounds: *constant
  washout:
    formula: D
