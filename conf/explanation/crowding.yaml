title: A share of the predator's mortality grows with its own density
label: crowding
remedy: count how fast predators die without prey, at a high and a low density
mortality: mortality * (1 - crowded_share + crowded_share * P / P_eq)
parameters:
  crowded_share: {bounds: [0, 1], truth: 0.25 * strength}
any_system:
  title: Each species that does not limit itself in the model does so after all
  label: self-limitation
  remedy: grow each species at a high and a low density
  rates:
    # For any other it would only change the form of the limit, and would turn beverton_holt into ricker.
    unlimited: -crowding_X * X
  parameters:
    crowding_X: {bounds: [0, k / X_mean], truth: 2 * strength / (T * X_eq)}
