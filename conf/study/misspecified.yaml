# @package _global_
defaults:
  - identification

study: misspecified
models: [holling2, ratio2, hassell_varley2]
methods: [x2_omega, x2_nu, cb1, cb2, state_space]
design:
  truths: [holling2]
  parameter_sets: 40
  replicates: 2
  complications: [none, season, top_predator, inedible_prey, total_prey]
  strength: 1   # or a list; it multiplies each effect

# The worlds by name, each with the keys of an explanation's file. The built-in explanations can be listed in
# design.complications too.
complications:
  season:
    title: The prey grows faster as the water warms, while attacks grow rarer and the predator's death rate rises
    varying:
      r: r * (1 + 0.3 * strength * t / T)
      a: a / (1 + 0.3 * strength * t / T)
      mu: mu * (1 + 0.1 * strength * t / T)
  top_predator:
    title: A prey-dependent top predator builds up over the season
    predator: -0.2 * strength * mu * Z * 2 * P_eq / (P_eq + P)
    hidden: 4 / T * (2 * P / (P_eq + P) - 0.5)
    hidden_start: 0.2
  inedible_prey: &inedible
    title: An inedible competitor profits from the grazing, and only the edible prey is counted
    prey: -0.3 * strength * r * Z
    hidden: 0.3 * r * (1 - Z - 0.8 * N / K)
    hidden_start: 0.05
  total_prey:
    <<: *inedible
    title: The same, but edible and inedible prey are counted together
    counted_prey: N + 0.3 * strength * K * Z
