# Like plankton in a lake.

# The observation error, as a coefficient of variation.
cv: 0.1
# The process noise for each square root of time. With the value cv it follows noise.cv.
sigma: 0.1
