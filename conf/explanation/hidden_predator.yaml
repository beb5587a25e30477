title: An uncounted top predator kills predators, and thrives on them
label: a top predator
remedy: count or exclude the predator's enemies
predator: -Z   # the death rate that it causes
hidden: (top_growth + top_response * (P - P_eq) / (P + P_eq)) / T
hidden_start: first_toll
parameters:
  first_toll: {bounds: [k / 3000, 3 * k], truth: 0.05 * strength * mortality}
  top_growth: {bounds: [-6, 6], truth: 2}
  top_response: {bounds: [0, 30], truth: 6}
any_system:
  title: An uncounted consumer kills the last species, and thrives on it
  label: a hidden consumer
  remedy: count or exclude any enemies
  rates:
    last: -Z
  hidden: (top_growth + top_response * (X - X_eq) / (X + X_eq)) / T
  hidden_start: first_toll
  parameters:
    first_toll: {bounds: [k / 3000, 3 * k], truth: 0.5 * strength / T}
    top_growth: {bounds: [-6, 6], truth: 2}
    top_response: {bounds: [0, 30], truth: 6}
