# @package _global_
# The models of Carpenter and others (1994), with their names for the parameters. Each right-hand side is the
# next step's abundance.

definitions:
  PD1: &PD1
    title: prey-dependent, linear
    growth: (r - s * N) * N
    response: c * N
    reproduction: a * g
    mortality: m
  PD2: &PD2 {<<: *PD1, title: "prey-dependent, saturating", response: c * N / (h + N)}
  RD2: &RD2 {<<: *PD1, title: "ratio-dependent, saturating", response: c * N / (h * P + N)}
  PD1_without_s: {<<: *PD1, growth: r * N}
  PD2_without_s: {<<: *PD2, growth: r * N}
  RD2_without_s: {<<: *RD2, growth: r * N}
