title: the top species eats only the consumer
changes:
  resource: r * resource * (1 - resource / K) - grazed * consumer
  consumer: (e * grazed - mu) * consumer - hunted * top
  top: (f * hunted - d) * top
terms:
  grazed: a * resource / (1 + a * h * resource)
  hunted: b * consumer / (1 + b * k * consumer)
