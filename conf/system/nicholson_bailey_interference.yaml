title: the parasitoids hinder each other, after Hassell and Varley
steps:
  host: R * host * escaping
  parasitoid: c * host * (1 - escaping)
terms:
  escaping: exp(-a * parasitoid^(1 - m))
