title: prey-dependent, sigmoid
response: a * N^2 / (1 + a * h * N^2)
