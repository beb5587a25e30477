title: ratio-dependent, sigmoid
response: a * N^2 / (P^2 + a * h * N^2)
