title: interference, with logistic predators
response: beddington
reproduction: b
mortality: b * d * P / N
