title: ratio-dependent, in a chemostat
response: ratio2
growth: chemostat
mortality: washout
