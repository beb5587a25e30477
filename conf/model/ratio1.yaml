title: ratio-dependent, without saturation
response: a * N / P
