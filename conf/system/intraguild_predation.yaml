title: the top species eats the consumer and its resource
changes:
  resource: r * resource * (1 - resource / K) - grazed * consumer - stolen * top
  consumer: (e * grazed - mu) * consumer - hunted * top
  top: (f * hunted + q * stolen - d) * top
terms:
  grazed: a * resource / (1 + a * h * resource)
  hunted: b * consumer / busy
  stolen: c * resource / busy
  busy: 1 + b * k * consumer + c * j * resource   # time in all, over time spent searching
