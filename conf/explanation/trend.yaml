title: Growth, feeding and mortality each rise or fall steadily
label: a trend
remedy: start further jars at other times
growth: growth * exp(growth_trend * (t / T - 0.5))
response: response * exp(feeding_trend * (t / T - 0.5))
mortality: mortality * exp(mortality_trend * (t / T - 0.5))
parameters:   # the change in the logarithm of each, from the first sample to the last
  growth_trend: {bounds: [-3, 3], truth: 0.3 * strength}
  feeding_trend: {bounds: [-3, 3], truth: -0.1 * strength}
  mortality_trend: {bounds: [-3, 3], truth: 0.1 * strength}
any_system:
  title: Each species' growth per head rises or falls steadily
  label: a trend
  remedy: start further jars at other times
  rates:
    each: trend_X * (t / T - 0.5)
  parameters:   # the change in that growth, from the first sample to the last
    trend_X: {bounds: [-2 * k, 2 * k], truth: [-4 * strength / T, 4 * strength / T]}
