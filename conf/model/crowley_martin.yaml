title: predators disturb each other while feeding too
response: a * N / ((1 + a * h * N) * (1 + c * P))
