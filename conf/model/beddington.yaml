title: predators lose searching time to each other
response: a * N / (1 + a * h * N + c * P)
