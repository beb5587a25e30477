title: prey-dependent, without saturation
response: a * N
