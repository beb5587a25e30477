# Like plankton in a lake.
cv: 0.1       # observation error: coefficient of variation
sigma: 0.1    # process noise, per square root of time
