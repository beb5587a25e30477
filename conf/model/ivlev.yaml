title: prey-dependent, exponential saturation
response: a * (1 - exp(-c * N))
bounds:
  a: [k * N_mean / P_mean / 60, 600 * k * N_mean / P_mean]
  c: [1 / N_mean / 1000, 100 / N_mean]
