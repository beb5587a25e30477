title: prey-dependent
response: a * N / (1 + a * h * N)
bounds:
  a: [k / P_mean / 60, 120 * k / P_mean]
  h: [P_mean / (N_mean * k) / 600, 60 * P_mean / (N_mean * k)]
