title: generations of a host and a parasitoid that searches at random
steps:
  host: R * host * escaping
  parasitoid: c * host * (1 - escaping)
terms:
  escaping: exp(-a * parasitoid)
