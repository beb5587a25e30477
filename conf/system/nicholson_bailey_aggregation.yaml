title: the attacks are clumped, after May
steps:
  host: R * host * escaping
  parasitoid: c * host * (1 - escaping)
terms:
  escaping: (1 + a * parasitoid / k)^(-k)
