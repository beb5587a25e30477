title: one species on a nutrient that flows in, after Monod
changes:
  N: (uptake - D) * N
  nutrient: D * (supply - nutrient) - q * uptake * N
terms:
  uptake: r * nutrient / (half + nutrient)
