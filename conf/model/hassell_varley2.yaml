title: predator interference
response: a * N / (P^m + a * h * N)
bounds:
  a: [k * P_mean^(m - 1) / 60, 120 * k * P_mean^(m - 1)]
  m: ["0", "3"]  # 0 is holling2 and 1 is ratio2
  h: [P_mean / (N_mean * k) / 600, 60 * P_mean / (N_mean * k)]
