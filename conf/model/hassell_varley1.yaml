title: predator interference, without saturation
response: a * N / P^m
