title: ratio-dependent
response: a * N / (P + a * h * N)
bounds:
  a: [k / 60, 120 * k]
  h: [P_mean / (N_mean * k) / 600, 60 * P_mean / (N_mean * k)]
