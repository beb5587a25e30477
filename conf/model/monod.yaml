title: prey-dependent, in a chemostat
response: holling2
growth: chemostat
mortality: washout
