title: prey-dependent, with logistic predators
response: holling2
reproduction: b
mortality: b * d * P / N
