title: predator interference, exponential saturation
response: a * (1 - exp(-c * N / P^m))
